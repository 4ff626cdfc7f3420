"""What has happened: aligned series, what is estimated from them, and the tree they imply."""
