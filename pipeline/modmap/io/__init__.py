"""Reading the user's links, nodes and earlier maps, and cleaning the links."""
