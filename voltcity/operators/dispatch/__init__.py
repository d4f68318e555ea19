"""Which taxi serves which ride."""
