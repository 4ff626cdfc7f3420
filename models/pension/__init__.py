"""What a pension scheme should hold, and what its sponsor should pay."""
