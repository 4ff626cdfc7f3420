"""What a plan must keep to. Each limit serves every job in which it makes sense."""
