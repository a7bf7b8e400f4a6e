"""What a hop does to packets: random models and recorded traces."""
