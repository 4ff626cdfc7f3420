"""What can happen: curves, bonds, ratings, and the scenario trees grown from them."""
