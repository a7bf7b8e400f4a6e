"""Reed-Solomon blocks with separate repair packets."""

from designer_schemes.block.scheme import Block

__all__ = ["Block"]
