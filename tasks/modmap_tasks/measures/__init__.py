"""What the tables of a result say of each node and of each pair of regions."""
