"""The comparison with SABRE, its table, and the pictures."""
