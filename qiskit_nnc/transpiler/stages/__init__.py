"""The pass managers behind the plugins."""
