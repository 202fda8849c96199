"""Lower bounds on any graph, for problems whose proof is out of reach."""
