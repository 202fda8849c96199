"""Score routings, and keep the best one."""
