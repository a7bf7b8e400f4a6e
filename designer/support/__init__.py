"""Plain helpers that know nothing of codes: errors, files, units, limits, JIT."""
