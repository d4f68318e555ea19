"""The physical city: streets, routing, time, batteries, energy and charger calendars."""
