"""The partitioned network, and the arrays that describe its nodes."""
