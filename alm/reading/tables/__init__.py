"""From any file or DataFrame to a table of checked cells."""
