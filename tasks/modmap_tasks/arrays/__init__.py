"""The workers' side of node arrays: their rows, and the steps that move them between workers."""
