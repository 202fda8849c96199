"""Which gates must run before which."""
