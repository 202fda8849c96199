"""Routing on a graph without a proof: beams, and the placements that they start from."""
