"""What the sweep counts in a transpiled circuit."""

from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterExpression

from benchmarks.hardware import duration_of, loss_of
from benchmarks.sweep.devices import Device
from qiskit_nnc.analysis.counting import gates_and_depth, operations

Z_ROTATIONS = frozenset({"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "id"})
NOT_GATES = frozenset({"measure", "reset", "delay", "barrier"})
NEGLIGIBLE_ANGLE = 1e-10
PULSES_PER_GATE = 10
"""This many pulses cost about as much as one two-qubit gate."""


class Figures(NamedTuple):
    """The size of a circuit. Duration and error are ``None`` on a device that does not state them."""

    gates: int
    two_qubit_depth: int
    whole_depth: int
    pulses: int
    duration: float | None
    error: float | None

    @property
    def gates_and_pulses(self) -> float:
        return self.gates + self.pulses / PULSES_PER_GATE


def figures_of(circuit: QuantumCircuit, device: Device) -> Figures:
    gates, two_qubit_depth = gates_and_depth(circuit)
    pulses = sum(map(is_pulse, circuit.data))
    figures = Figures(gates, two_qubit_depth, circuit.depth(), pulses, duration=None, error=None)
    target = device.target()
    if target is None:
        return figures
    return figures._replace(duration=duration_of(circuit, target), error=loss_of(circuit, target))


def is_pulse(instruction: CircuitInstruction) -> bool:
    """Whether it is a one-qubit gate other than a Z rotation, which devices do in software."""
    if len(instruction.qubits) != 1 or instruction.name in Z_ROTATIONS or instruction.name in NOT_GATES:
        return False
    if instruction.name in ("u", "u3"):
        tilt = instruction.params[0]
        return isinstance(tilt, ParameterExpression) or abs(tilt) > NEGLIGIBLE_ANGLE
    return True


def first_misfit(circuit: QuantumCircuit, device: Device) -> str | None:
    """The first operation that the device cannot run, if there is one."""
    for name, places in dict.fromkeys(operations(circuit)):
        if not device.allows(name, places):
            return f"{name} on {list(places)}"
    return None
