"""What crosses a hop: sizes in bytes, packet schedules and the node protocols."""
