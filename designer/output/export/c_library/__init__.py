"""A design's source, relays and destination as a C library."""

from designer.output.export.c_library.files import c_library, write_library

__all__ = ["c_library", "write_library"]
