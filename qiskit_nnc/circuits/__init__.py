"""Read and write circuit files, and reduce wide gates to gates on one and two qubits.

Nothing here routes. Two rules shape the code. A file is measured before it is built, because a few lines can stand
for more gates than any machine holds. And what is written is read back and compared, so that a file never holds
another circuit than the routed one.

Reading a file:

- ``files`` tells the format, calls its reader, and turns every failure into a one-line error. Start here.
- ``text`` decodes a file's bytes, however it was saved.
- ``qasm/`` reads OpenQASM 2 and 3, and writes OpenQASM 2.
- ``revlib`` reads RevLib's ``.real`` format.
- ``qpy_sizes`` checks the sizes that a QPY file declares.
- ``gates`` has the gates that those readers need and Qiskit's library lacks.

Writing a file:

- ``output`` turns routed circuits into the bytes of a file.
- ``portable`` first restates a circuit in operations that OpenQASM can hold.
- ``sameness`` compares what was read back with what was written.
- ``qpy_bytes`` and ``symbols`` take the randomness out of a file, so that every run writes the same bytes.

The rest:

- ``decompositions`` is ``decompose``, with the paper's circuits for Toffoli, Peres and Fredkin gates.
- ``synthesis`` asks Qiskit for the circuit of an operation that has no definition.
- ``operation_names`` lists kinds of operations, such as the jumps out of a loop.
- ``qiskit_internals`` holds the package's uses of Qiskit's private names.
"""
