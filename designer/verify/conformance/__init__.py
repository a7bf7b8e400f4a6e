"""The checks that every scheme must pass, over a seeded sample of its codes."""

from designer.verify.conformance.report import Report
from designer.verify.conformance.suite import check_scheme

__all__ = ["Report", "check_scheme"]
