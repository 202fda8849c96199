"""From a routing to a DAG and its layouts."""
