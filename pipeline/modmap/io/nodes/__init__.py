"""What the user knows of the nodes: their table, their modules, and earlier positions."""
