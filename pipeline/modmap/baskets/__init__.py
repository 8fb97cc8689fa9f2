"""From order lines to a network of the items that are bought together."""
