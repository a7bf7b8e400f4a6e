"""Reading design files. Nothing in a file is ever run: it can only name a registered scheme."""

from designer.design.file.reading import Reading, load, read

__all__ = ["Reading", "load", "read"]
