"""Deployed programs, each a thin description over a shared scheme."""
