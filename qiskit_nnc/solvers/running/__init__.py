"""How the solvers run: within a time limit, reproducibly, on two threads, and so that Ctrl-C and faults do no harm.

- ``clock``: the deadline, and the count of work by which effort is planned. Read this first.
- ``deadlines``: stops a long Python loop at the deadline.
- ``sat_calls``: stops a SAT solver when its work is spent.
- ``threads``: runs jobs side by side, for the clock.
- ``interrupts``: holds Ctrl-C back while it would do harm.
- ``failures``: turns the failure of a step into a warning.
- ``process``: the command that starts another Python process.
- ``garbage``: pauses the garbage collector.
"""
