"""Every use of a name that Qiskit does not promise to keep. tests/test_private_names.py checks each."""

import inspect
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import CircuitInstruction, Instruction, Operation, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.qasm2.parse import _DefinedGate
from qiskit.transpiler.basepasses import MetaPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

PassMetaclass: Any = MetaPass
ParsedGate: Any = _DefinedGate
"""The class of the gates that an OpenQASM 2 file defines."""

ROUTING_BARRIER = "qiskit.transpiler.internal.routing.protection.barrier"
"""The label of the barrier that the layout stage puts before the final measurements."""

_CALLERS_SEARCHED = 8


def is_directive(operation: Operation) -> bool:
    """Whether it only instructs the compiler, as a barrier does."""
    return getattr(operation, "_directive", False)


def as_directive(operation: Instruction) -> Instruction:
    operation._directive = True
    return operation


def definition_so_far(operation: Operation) -> QuantumCircuit | None:
    """Its definition if that has been built. Asking for ``definition`` would build it, however large."""
    return getattr(operation, "_definition", None)


def append_unchecked(circuit: QuantumCircuit, instruction: CircuitInstruction) -> None:
    circuit._append(instruction)


def nodes_as_listed(dag: DAGCircuit) -> Iterable[DAGOpNode]:
    """The nodes in the order in which they were added, as far as that is a topological order."""
    return dag.topological_op_nodes(key=lambda node: f"{node._node_id:010}" if isinstance(node, DAGOpNode) else "")


def builders_manager() -> PassManagerStagePluginManager | None:
    """That of the preset pass manager that is being built. Never a user's own, which lives on."""
    frame = inspect.currentframe()
    for _ in range(_CALLERS_SEARCHED):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__", "").startswith("qiskit.transpiler.preset_passmanagers."):
            manager = frame.f_locals.get("plugin_manager")
            if isinstance(manager, PassManagerStagePluginManager):
                return manager
    return None
