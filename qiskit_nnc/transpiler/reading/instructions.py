"""A circuit as a list of instructions on integer qubits, which is all that routing looks at.

>>> circuit = QuantumCircuit(2, 1)
>>> _ = circuit.cx(0, 1)
>>> _ = circuit.measure(1, 0)
>>> for instruction in read_dag(circuit_to_dag(circuit), labels=[7, 4]).instructions:
...     print(instruction.kind.name, instruction.operation.name, instruction.qubits)
GATE cx (7, 4)
PLAIN measure (4,)
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeAlias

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
from qiskit.dagcircuit import DAGCircuit, DAGOpNode

from qiskit_nnc.circuits.decompositions import decompose, is_wide
from qiskit_nnc.circuits.operation_names import JUMP_NAMES
from qiskit_nnc.circuits.qiskit_internals import is_directive, nodes_as_listed
from qiskit_nnc.model.limits import MAX_NESTING, MAX_OPERATIONS, require_at_most

WideGateTest: TypeAlias = Callable[[Operation, tuple[int, ...]], bool]
"""Says of a gate on more than two qubits, and of the qubits that it is on, whether it may stay as it is."""

_LOOP_NAMES = ("for_loop", "while_loop")
# Some gates of Qiskit's library label themselves, for drawing. Their labels begin like this.
_QISKITS_OWN_LABELS = ("exp(-it ", "(XX+YY)", "(XX-YY)")


class Kind(Enum):
    """What an instruction asks of the router."""

    PLAIN = auto()
    """It needs no adjacency. Examples are a one-qubit gate, a measurement, a barrier and a store."""
    GATE = auto()
    """It needs its two qubits adjacent."""
    CONTROL_FLOW = auto()
    """It has bodies, whose gates may need adjacency. A box counts as control flow."""
    JUMP = auto()
    """It is a ``break`` or a ``continue``."""


@dataclass(slots=True)
class Instruction:
    """One operation of a circuit, with the wires that it is on.

    Attributes:
        clbits: the clbits that the operation is applied to.
        classical: all the classical wires on which it must keep its place in the circuit. These are its clbits, and
            the clbits and variables that its condition or its expressions use.
        blocks: the bodies of a control-flow operation, on the same integer qubits as the operation.
        opens_box: whether it is among the one-qubit gates and barriers that begin a box, which no SWAP may precede.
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
        """Whether it reads one qubit into a clbit, whatever the operation is called."""
        return bool(self.clbits) and len(self.qubits) == 1 and self.kind is Kind.PLAIN

    @property
    def is_loop(self) -> bool:
        return self.kind is Kind.CONTROL_FLOW and self.operation.name in _LOOP_NAMES

    @property
    def pairs(self) -> frozenset[tuple[int, ...]]:
        """The pairs of qubits that its bodies need adjacent, at any depth. This is empty if it has no bodies."""
        return frozenset().union(*(block.pairs for block in self.blocks))

    @property
    def is_opaque(self) -> bool:
        """Whether the router can place it as it is, without looking inside.

        Control flow is opaque if its gates are all on one pair, nothing jumps out of it, and no wide gate in it had to
        be decomposed. A jump is never opaque, since SWAPs may have to restore the layout before it.
        """
        if not self.blocks:
            return self.kind is not Kind.JUMP
        if len(self.pairs) > 1 or self.escapes:
            return False
        return not any(block.has_decomposed_gates for block in self.blocks)

    @property
    def escapes(self) -> bool:
        """Whether it can jump out of the block that holds it. A loop catches the jumps in its own body."""
        if self.kind is Kind.CONTROL_FLOW:
            return not self.is_loop and any(block.escapes for block in self.blocks)
        return self.kind is Kind.JUMP


@dataclass
class Block:
    """A circuit, or one body of a control-flow operation.

    Attributes:
        instructions: in an order in which they can run.
        phase_terms: what decomposing its *wide* gates, those on more than two qubits, has added to the global phase.
        has_decomposed_gates: whether any wide gate was decomposed, at any depth.
    """

    instructions: list[Instruction]
    phase_terms: list[float | ParameterExpression] = field(default_factory=list)
    has_decomposed_gates: bool = False

    @cached_property
    def escapes(self) -> bool:
        """Whether any of its instructions can jump out of it."""
        return any(instruction.escapes for instruction in self.instructions)

    @cached_property
    def pairs(self) -> frozenset[tuple[int, ...]]:
        """The pairs of qubits that need to be adjacent, at any depth. Each has its lower qubit first."""
        directed = {instruction.qubits for instruction in self.instructions if instruction.kind is Kind.GATE}
        undirected = frozenset(tuple(sorted(pair)) for pair in directed)
        nested = [instruction.pairs for instruction in self.instructions if instruction.blocks]
        return undirected.union(*nested)


def is_labelled(operation: Operation) -> bool:
    """Whether the user has marked an operation with a label. Such a gate stays whole, and nothing moves across it."""
    label = getattr(operation, "label", None)
    return label is not None and not label.startswith(_QISKITS_OWN_LABELS)


def everything_in(instructions: Iterable[Instruction]) -> Iterator[Instruction]:
    """Yield the instructions, with each control-flow operation replaced by all that is in it. Jumps are left out."""
    for instruction in instructions:
        if instruction.blocks:
            for block in instruction.blocks:
                yield from everything_in(block.instructions)
        elif instruction.kind is not Kind.JUMP:
            yield instruction


def read_dag(dag: DAGCircuit, labels: Sequence[int], depth: int = 0, keeps: WideGateTest | None = None) -> Block:
    """List the operations of a DAG, and decompose those on more than two qubits.

    Args:
        dag: the circuit.
        labels: the integer by which each of its qubits is known from here on.
        depth: how many levels of control flow are around it.
        keeps: a wide gate for which ``keeps(operation, qubits)`` is true stays as it is, and needs no adjacency.
    """
    require_at_most(depth, MAX_NESTING, "levels of nested control flow")
    label_of = dict(zip(dag.qubits, labels, strict=True))
    reader = _Reader(dag, depth, keeps)
    block = reader.block

    for node in nodes_as_listed(dag):
        qubits = tuple([label_of[qubit] for qubit in node.qargs])
        if len(qubits) == 2 and qubits[0] == qubits[1]:
            raise ValueError(f"operation {node.name!r} repeats qubit {qubits[0]}")

        if node.is_standard_gate() and len(qubits) <= 2:  # Nearly all operations take this short way.
            kind = Kind.GATE if len(qubits) == 2 else Kind.PLAIN
            block.instructions.append(Instruction(kind, node.op, qubits))
        else:
            reader.add(node, qubits)
    return block


def instruction_at(operation: Operation, places: tuple[int, ...], clbits: tuple[Clbit, ...]) -> Instruction:
    """Read by itself an operation that has already been routed. Its only classical wires are its clbits."""
    if isinstance(operation, ControlFlowOp):
        bodies = tuple(read_dag(_dag_of(body), places) for body in operation.blocks)
        return Instruction(Kind.CONTROL_FLOW, operation, places, clbits, classical=clbits, blocks=bodies)
    if len(places) == 2 and not is_directive(operation):
        return Instruction(Kind.GATE, operation, places, clbits, classical=clbits)
    return Instruction(Kind.PLAIN, operation, places, clbits, classical=clbits)


def _dag_of(circuit: QuantumCircuit) -> DAGCircuit:
    return circuit_to_dag(circuit, copy_operations=False)


class _Reader:
    """Adds to ``block`` those operations of one DAG that are not standard gates on at most two qubits."""

    def __init__(self, dag: DAGCircuit, depth: int, keeps: WideGateTest | None) -> None:
        self.block = Block([])
        self._dag = dag
        self._depth = depth
        self._keeps = keeps
        self._has_variables = bool(dag.num_vars or dag.num_stretches)

    def add(self, node: DAGOpNode, qubits: tuple[int, ...]) -> None:
        operation = node.op  # Qiskit may build a new object each time that this is read.
        if is_wide(operation) and not self._is_kept(operation, qubits):
            self._add_decomposed(operation, qubits, node.cargs)
        elif isinstance(operation, ControlFlowOp):
            self._add_control_flow(node, operation, qubits)
        else:
            self._add_as_it_is(node, operation, qubits)

    def _is_kept(self, wide_gate: Operation, qubits: tuple[int, ...]) -> bool:
        return self._keeps is not None and self._keeps(wide_gate, qubits)

    def _add_as_it_is(self, node: DAGOpNode, operation: Operation, qubits: tuple[int, ...]) -> None:
        name = node.name
        if name in JUMP_NAMES:
            kind = Kind.JUMP
        elif len(qubits) == 2 and not node.is_directive():
            kind = Kind.GATE
        else:
            kind = Kind.PLAIN

        clbits = node.cargs
        classical = clbits
        if self._has_variables or name == "store":
            classical = self._classical_edges(node)
        self.block.instructions.append(Instruction(kind, operation, qubits, clbits, classical))

    def _add_control_flow(self, node: DAGOpNode, operation: ControlFlowOp, qubits: tuple[int, ...]) -> None:
        if isinstance(operation, IfElseOp | WhileLoopOp | SwitchCaseOp):
            classical = _classical_wires_of_branch(operation, node.cargs)
        else:
            classical = self._classical_edges(node)

        bodies = tuple(read_dag(_dag_of(body), qubits, self._depth + 1, self._keeps) for body in operation.blocks)
        if isinstance(operation, BoxOp):
            _arrange_box(bodies[0], operation)
        if any(body.has_decomposed_gates for body in bodies):
            self.block.has_decomposed_gates = True
        self.block.instructions.append(Instruction(Kind.CONTROL_FLOW, operation, qubits, node.cargs, classical, bodies))

    def _add_decomposed(self, wide_gate: Operation, qubits: tuple[int, ...], clbits: tuple[Clbit, ...]) -> None:
        circuit = QuantumCircuit([Qubit() for _ in qubits], list(clbits))
        circuit.append(wide_gate, circuit.qubits, clbits, copy=False)
        decomposed = decompose(circuit)
        parts = read_dag(_dag_of(decomposed), qubits, self._depth)

        self.block.has_decomposed_gates = True
        self.block.instructions += parts.instructions
        if decomposed.global_phase != 0:
            self.block.phase_terms.append(decomposed.global_phase)
        self.block.phase_terms += parts.phase_terms
        require_at_most(len(self.block.instructions), MAX_OPERATIONS, "or more operations")

    def _classical_edges(self, node: DAGOpNode) -> tuple[Hashable, ...]:
        """The classical wires on which the DAG has a node, each once."""
        wires = [wire for _source, _target, wire in self._dag.edges(node) if not isinstance(wire, Qubit)]
        return tuple(dict.fromkeys(wires))


def _classical_wires_of_branch(operation: ControlFlowOp, clbits: tuple[Clbit, ...]) -> tuple[Hashable, ...]:
    """The classical wires on which the DAG has an ``if``, a ``while`` or a ``switch``, each once.

    Asking ``dag.edges`` would give the same, but it copies the operation for each bit that is tested.
    """
    tested = operation.target if isinstance(operation, SwitchCaseOp) else operation.condition
    if isinstance(tested, tuple):
        tested, _value = tested  # The condition compares a clbit or a register with a value.

    wires: list[Hashable] = [*clbits, *operation.iter_captured_vars()]
    for variable in expr.iter_vars(expr.lift(tested)):
        if variable.standalone:
            wires.append(variable)
        elif isinstance(variable.var, Clbit):
            wires.append(variable.var)
        else:
            wires += variable.var[:]  # These are the clbits of a register.
    return tuple(dict.fromkeys(wires))


def _arrange_box(body: Block, box: BoxOp) -> None:
    """Reorder the body of a box in place, so that what opens it comes first and what closes it comes last.

    Twirling needs the one-qubit gates at both ends of a box to stay outside every SWAP. On a qubit that has no
    two-qubit gate, they are at both ends at once. They then open the box, unless it is dressed on the right.
    """
    middle = body.instructions
    closing: list[Instruction] = []
    if _is_dressed_on_the_right(box):
        split = _split_off_the_back(middle, _can_close_a_box)
        closing = split.taken
        middle = split.rest

    front = _split_off_the_front(middle, _can_open_a_box)
    back = _split_off_the_back(front.rest, _can_close_a_box)
    for instruction in front.taken:
        instruction.opens_box = True
    body.instructions = front.taken + back.rest + back.taken + closing


def _is_dressed_on_the_right(box: BoxOp) -> bool:
    for annotation in box.annotations:
        dressing = getattr(annotation, "dressing", None)
        if getattr(dressing, "value", dressing) == "right":  # It may be a member of an enum, or a plain string.
            return True
    return False


def _can_open_a_box(instruction: Instruction) -> bool:
    return instruction.kind is Kind.PLAIN and isinstance(instruction.operation, Gate | Barrier)


def _can_close_a_box(instruction: Instruction) -> bool:
    return instruction.kind is Kind.PLAIN


class _Split(NamedTuple):
    """The instructions that were taken off one end of a list, and the others. Both keep the order of the list."""

    taken: list[Instruction]
    rest: list[Instruction]


def _split_off_the_front(instructions: Sequence[Instruction], is_wanted: Callable[[Instruction], bool]) -> _Split:
    """Take each wanted instruction that follows nothing on its wires but others that are taken."""
    split = _Split(taken=[], rest=[])
    blocked_wires: set[Hashable] = set()
    for instruction in instructions:
        wires = (*instruction.qubits, *instruction.classical)
        if is_wanted(instruction) and blocked_wires.isdisjoint(wires):
            split.taken.append(instruction)
        else:
            split.rest.append(instruction)
            blocked_wires.update(wires)
    return split


def _split_off_the_back(instructions: Sequence[Instruction], is_wanted: Callable[[Instruction], bool]) -> _Split:
    """Take each wanted instruction that precedes nothing on its wires but others that are taken."""
    backward = _split_off_the_front(instructions[::-1], is_wanted)
    return _Split(taken=backward.taken[::-1], rest=backward.rest[::-1])
