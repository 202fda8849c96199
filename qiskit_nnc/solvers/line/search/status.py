"""What the search's compiled functions report to their callers."""

FINISHED = 0
"""The function has done all that it was asked to. For a whole search, its lower bound is then final."""

STOPPED = 1
"""The work ran out, or was forecast to. The search cannot be resumed."""

PAUSED = 2
"""The search has reached the point at which it was asked to pause. It can be resumed."""

FULL = -2
"""A table has no room left, and the search cannot be resumed. It is negative so that it can stand for a row number."""
