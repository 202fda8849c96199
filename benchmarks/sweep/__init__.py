"""All of Qiskit's circuit library on each kind of device, beside a plain ``transpile``.

A case takes this way through the package:

1. ``listing`` finds the library's names, and ``recipes`` says how to build a circuit from each.
2. ``cases`` pairs each circuit with each of the ``devices``.
3. ``running`` has the two ``sides`` of a case transpiled in ``workers``, which are processes that can be given up.
4. Each side counts its ``figures``. At the small size, ``checking`` compares it with the input by ``simulation``.
5. ``records`` keeps what was found, ``verdicts`` says what is a fault or worse than plain, and ``summary`` prints it.
"""
