"""From a DAG to a problem."""
