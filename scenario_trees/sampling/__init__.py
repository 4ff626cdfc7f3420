"""Ways to choose the children of a node."""
