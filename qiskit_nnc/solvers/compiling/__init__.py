"""Everything that knows Numba's insides. No other folder imports Numba or llvmlite.

The solvers' inner loops are *kernels*: functions that Numba compiles to machine code, once after installing. A user's
first call waits for that, so most of this folder serves to make compiling quick, and to make sure that it is not
repeated.

To write a kernel, read these two:

- ``jit``: the decorators, and the rules that kernels keep.
- ``groups``: how a call loads the kernels that it needs, or compiles them on all cores.

The rest is how they work:

- ``cache``: the compiled kernels on disk.
- ``compilers``: Numba's compiler, without the passes that kernels do not need.
- ``tables``: passes named tuples of arrays to kernels by reference.
- ``lanes``: one loop of the line's exact search, in vector instructions.
"""
