"""The tuned numbers of the default method, each with its meaning."""

# A leaf's pairs fill the vectors and are exact, so leaves this large take about as long as small ones.
NODES_IN_LEAF = 96
CENTROIDS_IN_LEAF = 64
