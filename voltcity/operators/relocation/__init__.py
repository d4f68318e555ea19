"""Where idle taxis wait."""
