"""Measures of a map whose links and positions stay with the workers."""
