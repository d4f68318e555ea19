"""When and where taxis charge."""
