"""The taxis' positions and stop lists as flat arrays, so that compiled code can search all of them."""
