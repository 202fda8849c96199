"""Every use of a name that Qiskit does not promise to keep.

They stand together so that a new version of Qiskit can break only this file. tests/test_private_names.py checks each.
"""

import inspect
from collections.abc import Iterable
from typing import Any

from qiskit.circuit import CircuitInstruction, Instruction, Operation, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit, DAGNode, DAGOpNode
from qiskit.qasm2.parse import _DefinedGate
from qiskit.transpiler.basepasses import MetaPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

PassMetaclass: Any = MetaPass
"""The metaclass of Qiskit's transpiler passes."""

ParsedGate: Any = _DefinedGate
"""The class that Qiskit's parser gives to the gates that an OpenQASM 2 file defines."""

ROUTING_BARRIER = "qiskit.transpiler.internal.routing.protection.barrier"
"""The label of the barrier that the layout stage puts before the final measurements."""

# How far up the call stack ``builders_manager`` looks.
_CALLERS_SEARCHED = 8


def is_directive(operation: Operation) -> bool:
    """Return whether an operation only instructs the compiler, as a barrier does."""
    return getattr(operation, "_directive", False)


def as_directive(operation: Instruction) -> Instruction:
    """Mark an instruction as a directive, in place, and return it."""
    operation._directive = True
    return operation


def definition_so_far(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's definition if that has been built. Reading ``definition`` would build it, however large."""
    return getattr(operation, "_definition", None)


def append_unchecked(circuit: QuantumCircuit, instruction: CircuitInstruction) -> None:
    """Append an instruction without the checks and copies of ``append``. Its bits must be the circuit's."""
    circuit._append(instruction)


def nodes_as_listed(dag: DAGCircuit) -> Iterable[DAGOpNode]:
    """Return a DAG's operations in the order in which they were added, as far as that is a topological order."""
    return dag.topological_op_nodes(key=_listing_key)


def _listing_key(node: DAGNode) -> str:
    """Return a node's number as a sort key. Qiskit compares keys as text, so the number is padded with zeros."""
    if isinstance(node, DAGOpNode):
        return f"{node._node_id:010}"
    return ""


def builders_manager() -> PassManagerStagePluginManager | None:
    """Return the plugin manager with which Qiskit is now building a preset pass manager, if it is among the callers.

    Qiskit makes that manager for one build, and holds it in a local variable. A user's own manager lives on, so it
    is never returned: only the frames of Qiskit's preset pass managers are searched.
    """
    frame = inspect.currentframe()
    for _ in range(_CALLERS_SEARCHED):
        if frame is None or frame.f_back is None:
            return None
        frame = frame.f_back

        module_name = frame.f_globals.get("__name__", "")
        if module_name.startswith("qiskit.transpiler.preset_passmanagers."):
            manager = frame.f_locals.get("plugin_manager")
            if isinstance(manager, PassManagerStagePluginManager):
                return manager
    return None
