"""The folder OUT: its lock, its checkpoints, and the result that is published in it."""
