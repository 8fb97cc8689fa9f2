"""First positions: placing from scratch, and warm starts from known positions."""
