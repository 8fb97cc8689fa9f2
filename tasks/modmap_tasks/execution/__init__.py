"""Storage that tasks share, and what the driver asks of a worker or the scheduler."""
