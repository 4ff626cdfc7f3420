"""Benefits, their increases and the bases on which they are valued."""
