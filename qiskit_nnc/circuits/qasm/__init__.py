"""Read OpenQASM 2 and 3, and write OpenQASM 2. Qiskit's exporter writes version 3.

Qiskit's parsers do the parsing. The code here prepares the text for them, refuses a program that is too large before
they build it, and sees to it that a file's own gates keep their meaning. In the order of a program's way through:

- ``source`` removes the comments, puts the included files in place, and tells the version.
- ``sizes`` measures the program from its text. It rests on the next three.
- ``integers`` works out the arithmetic in register sizes and indices.
- ``definitions`` finds the ``gate`` and ``opaque`` statements.
- ``registers`` finds the registers, and how many bits an operand stands for.
- ``names`` knows which names are taken, and whether a file's gate is Qiskit's gate of the same name.
- ``read2`` and ``read3`` build the circuit.
- ``braket`` has the gates that Amazon Braket's programs call without defining them.
- ``write2`` writes OpenQASM 2.
"""
