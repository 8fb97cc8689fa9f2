"""Numbers that both the driver and the workers read."""
