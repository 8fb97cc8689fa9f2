"""The workers' side of comparing a network and its map with the last ones."""
