"""The exact search over qubit orders."""
