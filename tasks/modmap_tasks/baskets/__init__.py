"""From order lines to links between items: the workers' side."""
