"""The parts of the reader of edge files, which ``cli/edge_files`` calls.

A file is turned into rows of cells, and then the two qubits are found in each row. For example, the line
``cx; 0; 1; 0,02`` becomes the cells "cx", "0", "1" and "0,02". Only two of those columns hold whole numbers, so the
edge is (0, 1).

- ``rows`` has the ``Row``, and tells what a cell holds. Start here.
- ``lines`` cuts the lines of a table into rows.
- ``headings`` tells what a column's heading says about it.
- ``columns`` finds the two qubits in each row.
- ``false_edges`` recognises a first row that counts the qubits and edges, or numbers the columns.
- ``tables`` reads a table, with its titles and its header.
- ``literals`` reads a file that is one value, in JSON or as Python prints it.
"""
