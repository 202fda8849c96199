"""The integer linear programs, solved by CBC in a worker process."""
