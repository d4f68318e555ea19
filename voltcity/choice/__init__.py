"""How drivers and riders decide, and how to estimate that from data."""
