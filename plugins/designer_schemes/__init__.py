"""The built-in schemes. They load through entry points, like any other plugin.

The names that `block` and `grid` export are public, for tools to build on. The rest is internal.
"""
