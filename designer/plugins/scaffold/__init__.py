"""Starting a plugin: an installable package with a working scheme and its test."""

from designer.plugins.scaffold.package import Package, create

__all__ = ["Package", "create"]
