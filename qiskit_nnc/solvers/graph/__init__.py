"""The engines for any coupling graph."""
