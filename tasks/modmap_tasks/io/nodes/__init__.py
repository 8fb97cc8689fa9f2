"""Node ids, and their numbers."""
