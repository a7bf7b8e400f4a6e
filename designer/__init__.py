"""Design low-latency streaming erasure codes for relayed paths."""
