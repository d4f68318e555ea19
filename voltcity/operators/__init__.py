"""The operator's mechanisms: each gets a read-only view and returns decisions."""
