"""What a plan makes best."""
