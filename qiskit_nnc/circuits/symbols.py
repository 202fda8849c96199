"""Make symbols that are the same in every run.

Qiskit gives each new ``Parameter`` a random identity. That identity decides the order of the terms in a sum, and
QPY stores it, so a file that was made with such symbols would differ from run to run.
"""

import uuid

from qiskit.circuit import Parameter

_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_OID, "qiskit-nnc")


def repeatable_symbol(name: str, role: str) -> Parameter:
    """Return a symbol whose identity follows from its name and its role, such as "input".

    Symbols of different roles differ even if they have the same name.

    >>> repeatable_symbol("a", "input") == repeatable_symbol("a", "input") != repeatable_symbol("a", "argument")
    True
    """
    return Parameter(name, uuid=uuid.uuid5(_NAMESPACE, f"{role} {name}"))
