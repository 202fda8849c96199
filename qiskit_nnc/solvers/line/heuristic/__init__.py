"""The anytime heuristic: a beam search, then exact windows."""
