"""File formats and Python objects, opened as tables."""
