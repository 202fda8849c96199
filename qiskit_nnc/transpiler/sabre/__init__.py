"""SABRE's routing, as the first incumbent."""
