"""What outlives one call in a process."""
