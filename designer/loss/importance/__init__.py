"""Importance sampling of rare losses."""
