"""A design as a file for other programs, or as a data sheet."""

from designer.output.export.formats import exported, schema_text

__all__ = ["exported", "schema_text"]
