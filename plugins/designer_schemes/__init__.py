"""The built-in schemes. They load through entry points, like any other plugin."""
