"""What the user asks for: the options, the request, and the request with its defaults."""
