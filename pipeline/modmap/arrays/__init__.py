"""Arrays with a row for each node or module, whose values stay with the workers."""
