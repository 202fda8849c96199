"""The exact search on any graph. docs/proofs.md gives the argument for each of its reductions."""
