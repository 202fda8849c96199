"""The gates that Amazon Braket's programs call without defining them, as Qiskit gates."""

import math
from collections.abc import Callable
from functools import partial

from qiskit.circuit import Gate, QuantumCircuit, library


def _gate_defined_as(name: str, definition: QuantumCircuit, angles: list[float]) -> Gate:
    gate = Gate(name, definition.num_qubits, angles)
    gate.definition = definition
    return gate


def _phase_on_state(state: str, angle: float) -> Gate:
    """Return a phase on one basis state of two qubits. The state is written as "01", the first qubit's bit first."""
    qubits_at_zero = [qubit for qubit, bit in enumerate(state) if bit == "0"]
    circuit = QuantumCircuit(2)
    circuit.x(qubits_at_zero)
    circuit.cp(angle, 0, 1)
    circuit.x(qubits_at_zero)
    return _gate_defined_as(f"cphaseshift{state}", circuit, [angle])


def _phased_swap(angle: float) -> Gate:
    """Return a SWAP with a phase on the two states that it exchanges."""
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.p(angle, 1)
    circuit.cx(1, 0)
    circuit.cx(0, 1)
    return _gate_defined_as("pswap", circuit, [angle])


def _gpi(phase: float) -> Gate:
    """Return an X whose axis is turned about Z by a phase."""
    return library.UGate(math.pi, phase, math.pi - phase)


def _xy(angle: float) -> Gate:
    """Return a rotation about XX + YY. Braket's turns the other way than Qiskit's."""
    return library.XXPlusYYGate(-angle)


def _molmer_sorensen(first_phase: float, second_phase: float, angle: float = math.pi / 2) -> Gate:
    """Return an XX rotation whose axes are turned about Z, each by its own phase."""
    circuit = QuantumCircuit(2)
    circuit.rz(-first_phase, 0)
    circuit.rz(-second_phase, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first_phase, 0)
    circuit.rz(second_phase, 1)
    return _gate_defined_as("ms", circuit, [first_phase, second_phase, angle])


BRAKET_GATES: dict[str, Callable[..., Gate]] = {
    "i": library.IGate,
    "si": library.SdgGate,
    "ti": library.TdgGate,
    "v": library.SXGate,
    "vi": library.SXdgGate,
    "phaseshift": library.PhaseGate,
    "prx": library.RGate,
    "gpi": _gpi,
    "gpi2": partial(library.RGate, math.pi / 2),
    "cnot": library.CXGate,
    "cv": library.CSXGate,
    "cphaseshift": library.CPhaseGate,
    "cphaseshift00": partial(_phase_on_state, "00"),
    "cphaseshift01": partial(_phase_on_state, "01"),
    "cphaseshift10": partial(_phase_on_state, "10"),
    "xx": library.RXXGate,
    "yy": library.RYYGate,
    "zz": library.RZZGate,
    "xy": _xy,
    "pswap": _phased_swap,
    "ms": _molmer_sorensen,
    "ccnot": library.CCXGate,
}
"""For each name, the function that builds the gate from its angles. ``read3`` counts the angles in its signature."""
