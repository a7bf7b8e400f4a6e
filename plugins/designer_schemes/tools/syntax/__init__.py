"""Reading settings as people paste them. A tool declares its `Syntax`, and is given a `Setting`."""

from designer_schemes.tools.syntax.declared import Key, Syntax
from designer_schemes.tools.syntax.pasted import PastedTool
from designer_schemes.tools.syntax.values import Setting, quoted, refusal, whole_number

__all__ = ["Key", "PastedTool", "Setting", "Syntax", "quoted", "refusal", "whole_number"]
