"""Kept until `simulation` imports the runner."""

from designer.design.runner import Stream

__all__ = ["Stream"]
