"""The engine behind every linear scheme: one elimination, for the erasure model and the codec."""
