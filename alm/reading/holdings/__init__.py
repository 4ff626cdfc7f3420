"""Holdings files."""
