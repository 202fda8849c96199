"""OpenQASM 2 and 3: the source text, its size, the two readers, and the writers."""
