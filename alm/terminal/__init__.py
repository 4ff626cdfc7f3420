"""What the command prints. Results go to standard output, and progress to standard error."""
