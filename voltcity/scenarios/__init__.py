"""The scenario schema, readers of users' files, demand generators and built-in data."""
