"""Holding designs and plugins to their claims, with real bytes."""
