"""How solvers run: the clock, threads, other processes, Ctrl-C and failures."""
