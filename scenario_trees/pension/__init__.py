"""What can happen to a pension scheme: its benefits, inflation, and the assets that it may hold."""
