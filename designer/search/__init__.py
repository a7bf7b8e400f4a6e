"""Choosing a design: candidates from each scheme, ruled out by bounds or measured as trials."""
