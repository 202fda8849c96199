"""The ``qiskit-nnc`` command, with its subcommands ``route``, ``compare`` and ``compile``.

- ``main`` reads the arguments, runs the subcommand, and gives the exit code. Start here.
- ``flags`` declares the arguments.
- ``route_command`` routes a file, and prints what is proved.
- ``compare_command`` prints the comparison with SABRE for some files.
- ``failures`` has the exit codes, and turns any failure into one line that names its file.
- ``output_paths`` refuses an output file that cannot be written, or that would replace an input.
- ``progress`` draws the progress bar.
- ``qubit_lists`` reads the value of ``--qubits``.
- ``devices`` reads the value of ``--device``.
- ``edge_files`` reads a device from a file of edges, with the parts in ``edges/``.
"""
