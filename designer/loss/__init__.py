"""The share of messages that a code loses: exact, simulated or replayed."""
