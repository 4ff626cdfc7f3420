"""How far a tree and a plan can be trusted."""
