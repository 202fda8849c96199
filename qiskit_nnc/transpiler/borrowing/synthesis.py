"""Replace the wide operations of a circuit by circuits that use spare qubits, and leave each spare as it was.

Qiskit's own syntheses do the work wherever it has them. They are run on one operation at a time, because Qiskit takes a
qubit that has had any gate to be no longer in |0>, and uses no spare at all inside control flow.

A *replacement* is a circuit on an operation's qubits and then on the first few spares.
"""

import copy
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlFlowOp,
    Gate,
    Instruction,
    InverseModifier,
    Operation,
    PowerModifier,
    QuantumCircuit,
    Qubit,
)
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from qiskit_nnc.circuits.operation_names import JUMP_NAMES
from qiskit_nnc.model.limits import MAX_NESTING, MAX_OPERATIONS
from qiskit_nnc.solvers.interface import Clock, require_time
from qiskit_nnc.transpiler.borrowing.controls import (
    Controlled,
    as_controlled,
    has_room_for_chain,
    through_and,
    through_x,
)
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES

# The operations whose syntheses in Qiskit can use spare qubits.
_NAMES_THAT_USE_SPARES = frozenset(
    {"mcx", "mcmt", "annotated", "IntComp", "HalfAdder", "FullAdder", "ModularAdder", "Multiplier", "WeightedSum"}
)

# These are synthesised without their definitions, or have none in which a gate with many controls could be.
_NAMES_THAT_USE_NONE = frozenset(
    {"qft", "PauliEvolution", "clifford", "linear_function", "permutation", "unitary", "barrier"}
    | {"initialize", "state_preparation", "state_preparation_dg", "isometry", "diagonal"}
)

# Syntheses that need a spare, and that Qiskit does not choose by itself. A ripple-carry adder suits a sparse device.
_PREFERRED_METHODS = {"ModularAdder": ["ripple_c04", "default"]}

# The gates that a replacement is made of.
_NARROW_GATES = [name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= 2]

# The AND pays from so many controls on: for a base on one qubit, and for a base on more, whose every gate they control.
_FEWEST_CONTROLS = 3
_FEWEST_CONTROLS_OF_LARGER_BASE = 2

# Qiskit ends the name of a gate like this if some of its controls must be 0.
_OPEN_CONTROLS_SUFFIX = re.compile(r"_o\d+$")


# Qiskit is shown this gate on each qubit of an operation, so that it takes none of them to be in |0>.
_IN_USE = Gate("nnc_in_use", 1, [])


class Recipe(NamedTuple):
    """One way to synthesise a circuit: with up to so many spares, and with or without the AND of controls."""

    num_spares: int
    uses_and: bool


class SynthesisRules(NamedTuple):
    """What holds for every recipe in a call.

    Attributes:
        are_spares_zero: whether the spares start in |0>. If not, they may be in any state.
        native_names: the operations that the device runs as they are.
        hls_config: the syntheses that the user has chosen, if any.
    """

    are_spares_zero: bool
    native_names: frozenset[str]
    hls_config: HLSConfig | None


class TooLargeError(Exception):
    """A recipe would give more operations than can be routed, or a larger matrix than the circuit has."""


@contextmanager
def without_synthesis_warnings() -> Iterator[None]:
    """Hide Qiskit's warning that a gate has too few spares, which is expected while recipes are tried."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Cannot synthesize")
        yield


def wide_operations(circuit: QuantumCircuit) -> Iterator[Operation]:
    """Yield the operations that might gain from spares, or hold one that does. Control flow is looked into."""
    for instruction in circuit.data:
        if len(instruction.qubits) <= 2 or instruction.name in _NAMES_THAT_USE_NONE:
            continue
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                yield from wide_operations(body)
        elif len(instruction.qubits) > 3 or not instruction.is_standard_gate():
            yield instruction.operation


class Synthesiser:
    """Follows one recipe. Its methods raise ``OutOfTimeError`` at the clock's deadline, and ``TooLargeError``.

    Attributes:
        most_controls: the most controls of any operation that it has met.
        widest_comparator: the most bits of any comparator for which it has had enough spares.
    """

    def __init__(self, recipe: Recipe, rules: SynthesisRules, clock: Clock) -> None:
        self.most_controls = 0
        self.widest_comparator = 0
        self._recipe = recipe
        self._rules = rules
        self._clock = clock
        self._user_methods = {} if rules.hls_config is None else dict(rules.hls_config.methods)

        # By an operation's identity. The operation is kept too, so that no other can take that identity over.
        self._replacement_of: dict[int, tuple[Operation, QuantumCircuit | None]] = {}
        self._qiskits_pass: HighLevelSynthesis | None = None

    def with_spares(self, circuit: QuantumCircuit, depth: int = 0) -> QuantumCircuit | None:
        """The circuit with spares as its last qubits, or ``None`` if nothing in it would use one."""
        if depth > MAX_NESTING or next(wide_operations(circuit), None) is None:
            return None
        replacements = [
            self._replacement(instruction.operation, depth) if len(instruction.qubits) > 2 else None
            for instruction in circuit.data
        ]
        num_spares = 0
        for instruction, replacement in zip(circuit.data, replacements, strict=True):
            if replacement is not None:
                num_spares = max(num_spares, replacement.num_qubits - len(instruction.qubits))
        if num_spares == 0:
            return None

        spares = [Qubit() for _ in range(num_spares)]
        result = circuit.copy_empty_like()
        result.add_bits(spares)
        for instruction, replacement in zip(circuit.data, replacements, strict=True):
            if replacement is None:
                result.append(instruction, copy=False)
                continue
            qubits = [*instruction.qubits, *spares][: replacement.num_qubits]
            if isinstance(replacement, ControlFlowOp):
                result.append(replacement, qubits, instruction.clbits, copy=False)
            else:
                result.compose(replacement, qubits, instruction.clbits, inplace=True, copy=False)
            if len(result.data) > MAX_OPERATIONS:
                raise TooLargeError
        return result

    def _replacement(self, operation: Operation, depth: int) -> QuantumCircuit | ControlFlowOp | None:
        """What takes the place of a wide operation, or ``None`` if it stays. Control flow only becomes wider."""
        require_time(self._clock)
        if isinstance(operation, ControlFlowOp):
            return self._widened(operation, depth)
        if id(operation) not in self._replacement_of:
            self._replacement_of[id(operation)] = (operation, self._synthesised(operation, depth))
        return self._replacement_of[id(operation)][1]

    def _synthesised(self, operation: Operation, depth: int) -> QuantumCircuit | None:
        name = operation.name
        is_small_standard_gate = operation.num_qubits == 3 and name in STANDARD_GATES
        if is_small_standard_gate or name in _NAMES_THAT_USE_NONE or name in self._rules.native_names:
            return None
        if _OPEN_CONTROLS_SUFFIX.sub("", name) in self._user_methods:
            return self._by_qiskit_alone(operation)

        controlled = as_controlled(operation)
        if _holds_matrix_power(operation if controlled is None else controlled.base, depth):
            raise TooLargeError
        if controlled is not None:
            self.most_controls = max(self.most_controls, controlled.num_controls)
            num_spares = self._recipe.num_spares
            if self._suits_and(controlled):
                return self._by_qiskit(through_and(controlled, num_spares), operation.num_qubits)
            if controlled.is_z:
                return self._by_qiskit(through_x(controlled, num_spares), operation.num_qubits)

        if isinstance(operation, AnnotatedOperation) and operation.modifiers == [InverseModifier()]:
            forward = self._synthesised(operation.base_op, depth + 1)
            return None if forward is None else _inverse_of(forward)
        if name == "IntComp":
            self._note_comparator(num_bits=operation.num_qubits - 1)
        if name in _NAMES_THAT_USE_SPARES:
            return self._by_qiskit_alone(operation)
        if isinstance(operation, Instruction) and operation.definition is not None:
            return self.with_spares(operation.definition, depth + 1)
        return None

    def _note_comparator(self, num_bits: int) -> None:
        """Qiskit's linear synthesis of a comparator needs a spare in |0> for each bit but one."""
        if self._rules.are_spares_zero and self._recipe.num_spares >= num_bits - 1:
            self.widest_comparator = max(self.widest_comparator, num_bits)

    def _suits_and(self, controlled: Controlled) -> bool:
        """Whether the recipe takes an operation through the AND of its controls."""
        fewest_controls = _FEWEST_CONTROLS if controlled.base.num_qubits <= 1 else _FEWEST_CONTROLS_OF_LARGER_BASE
        if not self._recipe.uses_and or controlled.num_controls < fewest_controls:
            return False
        # Without room for a chain, computing and undoing the AND takes two controlled X gates, where this is only one.
        is_like_x = controlled.is_x or controlled.is_z
        return has_room_for_chain(controlled, self._recipe.num_spares) or not is_like_x

    def _widened(self, operation: ControlFlowOp, depth: int) -> ControlFlowOp | None:
        """Control flow whose bodies all have the spares that any of them uses."""
        if _must_keep_its_width(operation):
            return None
        bodies = [self.with_spares(body, depth + 1) or body for body in operation.blocks]
        width = max(body.num_qubits for body in bodies)
        if width == operation.num_qubits:
            return None

        bodies = [body.copy() for body in bodies]
        for body in bodies:
            body.add_bits([Qubit() for _ in range(width - body.num_qubits)])
        return operation.replace_blocks(bodies)

    def _by_qiskit_alone(self, operation: Operation) -> QuantumCircuit | None:
        if operation.num_clbits > 0:
            return None
        circuit = QuantumCircuit(operation.num_qubits + self._recipe.num_spares)
        circuit.append(operation, range(operation.num_qubits), copy=False)
        return self._by_qiskit(circuit, operation.num_qubits)

    def _by_qiskit(self, circuit: QuantumCircuit, num_own: int) -> QuantumCircuit | None:
        """Have Qiskit synthesise a circuit whose qubits from ``num_own`` on are spares, and drop those that stay idle.

        The result is ``None`` if all do, or if Qiskit cannot synthesise it.
        """
        dag = circuit_to_dag(circuit, copy_operations=False)
        for qubit in dag.qubits[:num_own]:
            dag.apply_operation_front(_IN_USE, (qubit,), check=False)
        try:
            with without_synthesis_warnings():
                dag = self._qiskits_synthesis().run(dag)
        except QiskitError:
            return None

        dag.remove_all_ops_named(_IN_USE.name)
        spares = dag.qubits[num_own:]
        idle_spares = set(dag.idle_wires()).intersection(spares)
        if len(idle_spares) == len(spares):
            return None
        dag.remove_qubits(*idle_spares)
        return dag_to_circuit(dag, copy_operations=False)

    def _qiskits_synthesis(self) -> HighLevelSynthesis:
        if self._qiskits_pass is None:
            config = copy.copy(self._rules.hls_config or HLSConfig())
            config.methods = {**_PREFERRED_METHODS, **self._user_methods}
            self._qiskits_pass = HighLevelSynthesis(
                hls_config=config,
                basis_gates=[*_NARROW_GATES, *self._rules.native_names, _IN_USE.name],
                min_qubits=3,
                qubits_initially_zero=self._rules.are_spares_zero,
            )
        return self._qiskits_pass


def _inverse_of(circuit: QuantumCircuit) -> QuantumCircuit | None:
    """A circuit's inverse, for Qiskit's stage to work out, or ``None`` if it has none.

    That stage opens each gate before it inverts it. A controlled gate's own ``inverse`` can lose some of its angles.
    """
    try:
        forward = circuit.to_instruction()
    except QiskitError:
        return None
    forward.name = "nnc_with_spares"  # the circuit may be named like a gate for which Qiskit has a synthesis
    inverse = QuantumCircuit(circuit.num_qubits, circuit.num_clbits)
    inverse.append(AnnotatedOperation(forward, InverseModifier()), inverse.qubits, inverse.clbits, copy=False)
    return inverse


def _holds_matrix_power(operation: Operation, depth: int) -> bool:
    """Whether a wide operation is, or holds, a power that is no repetition.

    Qiskit takes such a power of a matrix, and would make that matrix larger by any spares that it found in the circuit.
    """
    if isinstance(operation, AnnotatedOperation):
        powers = [modifier.power for modifier in operation.modifiers if isinstance(modifier, PowerModifier)]
        is_matrix_power = any(power < 0 or not isinstance(power, int) for power in powers)
        return operation.base_op.num_qubits > 2 and (is_matrix_power or _holds_matrix_power(operation.base_op, depth))

    is_users_own = type(operation) in (Gate, Instruction) and operation.definition is not None
    if not is_users_own or depth > MAX_NESTING:
        return False
    return any(_holds_matrix_power(inner, depth + 1) for inner in wide_operations(operation.definition))


def _must_keep_its_width(operation: ControlFlowOp) -> bool:
    """Whether control flow holds a jump, which spans its whole loop, or is a box whose qubits have a meaning."""
    if isinstance(operation, BoxOp) and (operation.annotations or operation.duration is not None):
        return True
    for body in operation.blocks:
        for instruction in body.data:
            if instruction.name in JUMP_NAMES:
                return True
            if instruction.is_control_flow() and _must_keep_its_width(instruction.operation):
                return True
    return False
