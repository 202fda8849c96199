"""Lower bounds. Each holds for the gate order of the problem that it is given."""
