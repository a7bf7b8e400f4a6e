"""The Optuna side of a search: its objective, our sampler, the study and its storage."""
