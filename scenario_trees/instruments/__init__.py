"""What can be held, and what it pays and is worth in any state of the market."""
