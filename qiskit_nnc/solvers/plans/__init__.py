"""Which engine runs when, and on what share of the work."""
