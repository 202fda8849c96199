"""Replace a routed circuit by an equal one with fewer two-qubit gates."""
