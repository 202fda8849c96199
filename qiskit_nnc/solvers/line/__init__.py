"""The engines for a line, where SWAPs are counted by inversions."""
