"""A circuit as a flat list of instructions on integer qubits, which is all that routing looks at."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from qiskit.circuit import (
    Barrier,
    BoxOp,
    Clbit,
    ControlFlowOp,
    Gate,
    IfElseOp,
    Operation,
    ParameterExpression,
    QuantumCircuit,
    Qubit,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit

from qiskit_nnc.circuits.decompositions import decompose, is_wide
from qiskit_nnc.circuits.qiskit_internals import is_directive, nodes_as_listed
from qiskit_nnc.model.limits import MAX_NESTING, MAX_OPERATIONS, require_at_most

_JUMPS = ("break_loop", "continue_loop")
_LOOPS = ("for_loop", "while_loop")
_QISKITS_OWN_LABELS = ("exp(-it ", "(XX+YY)", "(XX-YY)")  # some library gates label themselves, for drawing


class Kind(Enum):
    PLAIN = auto()
    """Needs no adjacency: a one-qubit gate, a measurement, a barrier, a store."""
    GATE = auto()
    """Needs its two qubits adjacent."""
    CONTROL_FLOW = auto()
    JUMP = auto()


@dataclass(slots=True)
class Instruction:
    """Attributes:

    classical: every wire but the qubits that orders it: clbits and variables.
    blocks: the bodies of a control-flow operation, on the same integer qubits as the operation.
    opens_box: whether it is among the one-qubit gates that begin a box, which no SWAP may precede.
    """

    kind: Kind
    operation: Operation
    qubits: tuple[int, ...]
    clbits: tuple[Clbit, ...] = ()
    classical: tuple[Hashable, ...] = ()
    blocks: tuple["Block", ...] = ()
    opens_box: bool = False

    @property
    def is_measurement(self) -> bool:
        """Whether it reads a qubit, under whatever name."""
        return bool(self.clbits) and len(self.qubits) == 1 and self.kind is Kind.PLAIN

    @property
    def is_loop(self) -> bool:
        return self.kind is Kind.CONTROL_FLOW and self.operation.name in _LOOPS

    @property
    def pairs(self) -> frozenset[tuple[int, ...]]:
        """The pairs that a control-flow operation needs adjacent, at any depth."""
        return frozenset().union(*(block.pairs for block in self.blocks))

    @property
    def is_opaque(self) -> bool:
        """Whether it can be placed as it is, with no routing inside."""
        if not self.blocks:
            return self.kind is not Kind.JUMP
        return len(self.pairs) < 2 and not self.escapes and not any(block.reduced for block in self.blocks)

    @property
    def escapes(self) -> bool:
        """Whether it can jump out of the block that holds it."""
        if self.kind is Kind.CONTROL_FLOW:
            return not self.is_loop and any(block.escapes for block in self.blocks)
        return self.kind is Kind.JUMP


@dataclass
class Block:
    """A circuit, or one body of a control-flow operation.

    Attributes:
        instructions: in an order in which they can run.
        phase_terms: what reducing wide gates has added to the global phase.
        reduced: whether any wide gate was reduced.
    """

    instructions: list[Instruction]
    phase_terms: list[float | ParameterExpression] = field(default_factory=list)
    reduced: bool = False

    @cached_property
    def escapes(self) -> bool:
        return any(instruction.escapes for instruction in self.instructions)

    @cached_property
    def pairs(self) -> frozenset[tuple[int, ...]]:
        """The pairs that need to be adjacent, at any depth."""
        own = {i.qubits for i in self.instructions if i.kind is Kind.GATE}
        return frozenset(tuple(sorted(pair)) for pair in own).union(*(i.pairs for i in self.instructions if i.blocks))


def is_labelled(operation: Operation) -> bool:
    """Whether the user has marked an operation with a label. Such a gate stays whole, and nothing moves across it."""
    label = getattr(operation, "label", None)
    return label is not None and not label.startswith(_QISKITS_OWN_LABELS)


def everything_in(instructions: Iterable[Instruction]) -> Iterator[Instruction]:
    """The instructions, with those of their blocks in place of control flow."""
    for instruction in instructions:
        if instruction.blocks:
            for block in instruction.blocks:
                yield from everything_in(block.instructions)
        elif instruction.kind is not Kind.JUMP:
            yield instruction


def read_dag(
    dag: DAGCircuit,
    labels: Sequence[int],
    depth: int = 0,
    keeps: Callable[[Operation, tuple[int, ...]], bool] | None = None,
) -> Block:
    """Read a DAG whose qubit i is called ``labels[i]``, reducing gates on more than two qubits.

    A wide gate for which ``keeps(operation, qubits)`` is true stays as it is, and needs no adjacency.
    """
    require_at_most(depth, MAX_NESTING, "levels of nested control flow")
    label_of = dict(zip(dag.qubits, labels, strict=True))
    block = Block([])
    has_variables = dag.num_vars or dag.num_stretches
    for node in nodes_as_listed(dag):
        operation, qubits, clbits = node.op, tuple([label_of[qubit] for qubit in node.qargs]), node.cargs
        if len(qubits) == 2 and qubits[0] == qubits[1]:
            raise ValueError(f"operation {node.name!r} repeats qubit {qubits[0]}")
        if node.is_standard_gate() and len(qubits) < 3:
            block.instructions.append(Instruction(Kind.GATE if len(qubits) == 2 else Kind.PLAIN, operation, qubits))
            continue
        if is_wide(operation) and not (keeps and keeps(operation, qubits)):
            _append_reduced(block, operation, qubits, clbits, depth)
            continue
        classical: tuple[Hashable, ...] = clbits
        if isinstance(operation, IfElseOp | WhileLoopOp | SwitchCaseOp):
            classical = _wires_of_branch(operation, clbits)
        elif has_variables or node.name == "store" or isinstance(operation, ControlFlowOp):
            classical = tuple({wire: None for *_, wire in dag.edges(node) if not isinstance(wire, Qubit)})
        kind, blocks = Kind.PLAIN, []
        if isinstance(operation, ControlFlowOp):
            kind = Kind.CONTROL_FLOW
            blocks = [read_dag(circuit_to_dag(body, False), qubits, depth + 1, keeps) for body in operation.blocks]
            if isinstance(operation, BoxOp):
                _keep_ends(blocks[0], operation)
            block.reduced |= any(inner.reduced for inner in blocks)
        elif node.name in _JUMPS:
            kind = Kind.JUMP
        elif len(qubits) == 2 and not node.is_directive():
            kind = Kind.GATE
        block.instructions.append(Instruction(kind, operation, qubits, clbits, classical, tuple(blocks)))
    return block


def instruction_at(operation: Operation, places: tuple[int, ...], clbits: tuple[Clbit, ...]) -> Instruction:
    """An operation that has been routed, read by itself. Variables are not among its wires."""
    if isinstance(operation, ControlFlowOp):
        blocks = tuple(read_dag(circuit_to_dag(body, False), places) for body in operation.blocks)
        return Instruction(Kind.CONTROL_FLOW, operation, places, clbits, clbits, blocks)
    is_gate = len(places) == 2 and not is_directive(operation)
    return Instruction(Kind.GATE if is_gate else Kind.PLAIN, operation, places, clbits, clbits)


def _keep_ends(body: Block, box: BoxOp) -> None:
    """List what opens a box first and what closes it last, since twirling needs them outside every SWAP.

    Gates on a qubit that has no two-qubit gate do both. They open the box unless it is dressed on the right.
    """
    dressings = [getattr(annotation, "dressing", None) for annotation in box.annotations]
    closes_first = any(getattr(dressing, "value", dressing) == "right" for dressing in dressings)
    rest, closing = body.instructions, list[Instruction]()
    if closes_first:
        closing, rest = _split_front(rest[::-1], lambda instruction: instruction.kind is Kind.PLAIN)
        rest.reverse()
    opening, rest = _split_front(rest, lambda i: i.kind is Kind.PLAIN and isinstance(i.operation, Gate | Barrier))
    also_closing, rest = _split_front(rest[::-1], lambda instruction: instruction.kind is Kind.PLAIN)
    for instruction in opening:
        instruction.opens_box = True
    body.instructions = opening + (closing + also_closing + rest)[::-1]


def _split_front(
    instructions: Sequence[Instruction], belongs: Callable[[Instruction], bool]
) -> tuple[list[Instruction], list[Instruction]]:
    """The instructions that belong and follow only others that do, and the rest."""
    front, rest = [], []
    blocked: set[Hashable] = set()
    for instruction in instructions:
        wires = (*instruction.qubits, *instruction.classical)
        if belongs(instruction) and blocked.isdisjoint(wires):
            front.append(instruction)
        else:
            rest.append(instruction)
            blocked.update(wires)
    return front, rest


def _wires_of_branch(operation: ControlFlowOp, clbits: tuple[Clbit, ...]) -> tuple[Hashable, ...]:
    """The classical wires of its DAG edges. ``dag.edges`` would copy the operation for each bit tested."""
    test = operation.target if isinstance(operation, SwitchCaseOp) else operation.condition
    wires: list[Hashable] = [*clbits, *operation.iter_captured_vars()]
    for variable in expr.iter_vars(expr.lift(test[0] if isinstance(test, tuple) else test)):
        if variable.standalone:
            wires.append(variable)
        else:
            wires += [variable.var] if isinstance(variable.var, Clbit) else variable.var[:]
    return tuple(dict.fromkeys(wires))


def _append_reduced(
    block: Block, operation: Operation, qubits: tuple[int, ...], clbits: tuple[Clbit, ...], depth: int
) -> None:
    alone = QuantumCircuit([Qubit() for _ in qubits], list(clbits))
    alone.append(operation, alone.qubits, clbits, copy=False)
    reduced = decompose(alone)
    inner = read_dag(circuit_to_dag(reduced, False), qubits, depth)
    block.reduced = True
    block.instructions += inner.instructions
    if reduced.global_phase != 0:
        block.phase_terms.append(reduced.global_phase)
    block.phase_terms += inner.phase_terms
    require_at_most(len(block.instructions), MAX_OPERATIONS, "or more operations")
