"""See `designer.search.spaces`."""

from designer.search.spaces import search_spaces

__all__ = ["search_spaces"]
