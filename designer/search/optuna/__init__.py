"""Measurements as Optuna trials: storage, claims and samplers."""
