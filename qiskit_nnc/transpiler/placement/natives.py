"""Which of the device's own, or *native*, operations Qiskit will turn a circuit's operations into.

Routing comes before translation, so the errors and the duration of the final circuit can only be estimated. For that,
operations are sorted into a few numbered *kinds*, and ``rates`` gives each kind a loss and a duration on each part of
the device. The kinds of two-qubit gate are:

- ``TYPICAL``: the mean of what this circuit will run.
- ``TRANSLATED``: the gate with no angle, such as CZ, into which Qiskit translates SWAPs and most other gates.
- ``FRACTIONAL``: the gate with an angle, such as RZZ, into which it translates rotations where the device has one.
- After those, one kind for each native two-qubit gate that the circuit already uses.

The kinds of *local* operation, which needs no adjacency, are:

- ``READOUT``: the mean of the circuit's measurements.
- ``PULSE``: one pulse, such as an SX, of the one-qubit gates that translation writes.
- ``WAIT``: one second of doing nothing.
- After those, one kind for each native one-qubit operation that the circuit already uses.
"""

from collections import Counter
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Delay, Operation
from qiskit.utils import apply_prefix

from qiskit_nnc.circuits.operation_names import NO_PULSE_NAMES
from qiskit_nnc.model.topology import READOUT, TRANSLATED
from qiskit_nnc.transpiler.placement.basis import Basis
from qiskit_nnc.transpiler.placement.calibration import Calibration

FRACTIONAL = TRANSLATED + 1
_FIRST_NAMED_GATE_KIND = FRACTIONAL + 1

PULSE = READOUT + 1
WAIT = PULSE + 1
_FIRST_NAMED_LOCAL_KIND = WAIT + 1

# The optimization levels from which Qiskit merges runs of one-qubit gates, and blocks of gates on a pair.
LEVEL_THAT_MERGES_SINGLES = 1
LEVEL_THAT_MERGES_PAIRS = 2

# A device with one of these gates is taken to need one pulse for any one-qubit gate. Others need two, as with SX.
_ANY_ANGLE_IN_ONE_PULSE = {"u", "u3", "r", "rx", "ry"}

# The standard one-qubit gates that take one pulse, where a general one takes more.
_GATES_OF_ONE_PULSE = {"x", "y", "h", "sx", "sxdg"}

# The two-qubit gates that never become fractional gates, even where the device has those.
_NEVER_FRACTIONAL = {"cx", "cy", "cz", "ch", "ecr", "swap", "iswap", "dcx"}

UseCounts: TypeAlias = Counter[tuple[str, int, bool]]
"""A circuit's operations, counted by their name, their number of qubits, and whether they are measurements."""


class Use(NamedTuple):
    """An operation of the circuit, and how many times it occurs."""

    name: str
    num_qubits: int
    is_measurement: bool
    times: int


class Natives:
    """The native operations of one device, sorted into kinds for one circuit.

    Attributes:
        uses: the circuit's operations.
        basis: what Qiskit can make of the device's gates.
        key: a digest that is equal only for equal devices.
        merges_singles: whether later stages merge each run of one-qubit gates.
        merges_pairs: whether later stages merge each block of gates on a pair.
        local_kinds: the kind of each native one-qubit operation that the circuit uses, by name and in order of kind.
        gate_kinds: the same for two-qubit gates.
        fractional_gates: the names of the device's two-qubit gates that have an angle.
        fixed_gates: the names of those that have none. On a device with only fractional gates, they stand in.
        most_pulses: the pulses in a general one-qubit gate.
    """

    def __init__(self, calibration: Calibration, uses: UseCounts, level: int) -> None:
        """``level`` is the optimization level of the stages that follow routing."""
        self.calibration = calibration
        self.uses = [Use(*operation, times) for operation, times in uses.items()]
        self.basis = Basis(calibration)
        self.key = calibration.key
        self.merges_singles = level >= LEVEL_THAT_MERGES_SINGLES and not self.basis.is_restricted
        self.merges_pairs = level >= LEVEL_THAT_MERGES_PAIRS and not self.basis.is_restricted

        used_names = {use.name for use in self.uses} - {"delay"}  # A delay is a ``WAIT`` of its own length.
        local_names = sorted(used_names.intersection(calibration.on_places))
        gate_names = sorted(used_names.intersection(calibration.on_couplers))
        self.local_kinds = {name: kind for kind, name in enumerate(local_names, _FIRST_NAMED_LOCAL_KIND)}
        self.gate_kinds = {name: kind for kind, name in enumerate(gate_names, _FIRST_NAMED_GATE_KIND)}

        self.fractional_gates = [name for name in calibration.on_couplers if calibration.operations[name].params]
        fixed_gates = [name for name in calibration.on_couplers if name not in self.fractional_gates]
        self.fixed_gates = fixed_gates or self.fractional_gates
        self.most_pulses = 1 if _ANY_ANGLE_IN_ONE_PULSE.intersection(calibration.on_places) else 2

    @property
    def has_measurements(self) -> bool:
        """Whether the circuit measures any qubit."""
        return any(use.is_measurement and use.num_qubits == 1 for use in self.uses)

    @cached_property
    def has_rates(self) -> bool:
        """Whether the device gives any error or duration."""
        tables = [*self.calibration.on_places.values(), *self.calibration.on_couplers.values()]
        return any(np.nansum(table) for table in tables)

    def kind_of_gate(self, name: str) -> int:
        """The kind of native gate that a two-qubit gate of this name becomes."""
        if name in self.gate_kinds:
            return self.gate_kinds[name]
        if name in _NEVER_FRACTIONAL or not self.fractional_gates:
            return TRANSLATED
        return FRACTIONAL

    def has_own_pulses(self, kind: int) -> bool:
        """Whether the rates of a kind of gate include a pulse on each qubit, as translation to CZ or ECR writes."""
        return kind == FRACTIONAL or (kind == TRANSLATED and "cx" not in self.fixed_gates)

    def pulses_in(self, name: str) -> int:
        """The pulses that a one-qubit gate of this name takes. Rotations about Z take none."""
        if name in NO_PULSE_NAMES:
            return 0
        if name in _GATES_OF_ONE_PULSE:
            return 1
        return self.most_pulses

    def seconds_of(self, operation: Operation) -> float:
        """The seconds in a delay of a known length. Any other operation has 0."""
        if not isinstance(operation, Delay) or not isinstance(operation.duration, int | float):
            return 0.0
        if operation.unit == "dt":
            return operation.duration * (self.calibration.dt or 0.0)
        return apply_prefix(operation.duration, operation.unit)
