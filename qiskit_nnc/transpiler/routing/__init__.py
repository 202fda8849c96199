"""The step that routes."""
