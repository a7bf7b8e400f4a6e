"""Finding plugins, blaming them for their own failures, and starting a new one."""
