"""The one step, stored as a tree, as whole paths, or not at all."""
