"""Measurements as Optuna trials: their storage, their parameters and who makes them."""
