"""Files as people save them, read into portfolios, curves, transition matrices and trees."""
