"""A design's codec and its node as C99, with a self-test and a program."""

from designer.output.export.c_library.files import PREFIX, c_library, write_library

__all__ = ["PREFIX", "c_library", "write_library"]
