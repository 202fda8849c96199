"""Circuit files and the decompositions of the paper."""
