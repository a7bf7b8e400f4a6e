"""`burst`: the code itself is in `code`, and what makes it quick to search in `scheme`."""

from designer_schemes.burst.scheme import Burst

__all__ = ["Burst"]
