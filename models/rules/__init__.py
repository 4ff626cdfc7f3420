"""The released home of the classes from which limits are made."""
