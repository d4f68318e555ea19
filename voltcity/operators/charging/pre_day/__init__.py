"""Pre-day scheduling (Dandl, Fehn, Bogenberger and Busch): plan the fleet's charging a day ahead."""
