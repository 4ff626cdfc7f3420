"""The scenario tree, and how it is grown and examined."""
