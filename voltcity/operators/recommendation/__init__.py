"""Which station and price to offer a driver who asks for a charge."""
