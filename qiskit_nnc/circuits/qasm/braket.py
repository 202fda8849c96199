"""The gates that Amazon Braket's programs call without defining them, as Qiskit gates."""

import math
from collections.abc import Callable
from functools import partial

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit import library as lib


def _named(name: str, circuit: QuantumCircuit, *angles: float) -> Gate:
    gate = Gate(name, circuit.num_qubits, list(angles))
    gate.definition = circuit
    return gate


def _phase_on(state: str, angle: float) -> Gate:
    """A phase on one basis state of two qubits, the first qubit's bit first."""
    circuit = QuantumCircuit(2)
    zeros = [qubit for qubit, bit in enumerate(state) if bit == "0"]
    circuit.x(zeros)
    circuit.cp(angle, 0, 1)
    circuit.x(zeros)
    return _named(f"cphaseshift{state}", circuit, angle)


def _pswap(angle: float) -> Gate:
    """A SWAP with a phase on the two states that it exchanges."""
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.p(angle, 1)
    circuit.cx(1, 0)
    circuit.cx(0, 1)
    return _named("pswap", circuit, angle)


def _gpi(phase: float) -> Gate:
    return lib.UGate(math.pi, phase, math.pi - phase)


def _ms(first: float, second: float, angle: float = math.pi / 2) -> Gate:
    """An XX rotation whose axes are turned about Z, each by its own phase."""
    circuit = QuantumCircuit(2)
    circuit.rz(-first, 0)
    circuit.rz(-second, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first, 0)
    circuit.rz(second, 1)
    return _named("ms", circuit, first, second, angle)


BRAKET_GATES: dict[str, Callable[..., Gate]] = {
    "i": lib.IGate,
    "si": lib.SdgGate,
    "ti": lib.TdgGate,
    "v": lib.SXGate,
    "vi": lib.SXdgGate,
    "phaseshift": lib.PhaseGate,
    "prx": lib.RGate,
    "gpi": _gpi,
    "gpi2": partial(lib.RGate, math.pi / 2),
    "cnot": lib.CXGate,
    "cv": lib.CSXGate,
    "cphaseshift": lib.CPhaseGate,
    **{f"cphaseshift{state}": partial(_phase_on, state) for state in ("00", "01", "10")},
    "xx": lib.RXXGate,
    "yy": lib.RYYGate,
    "zz": lib.RZZGate,
    "xy": lambda angle: lib.XXPlusYYGate(-angle),
    "pswap": _pswap,
    "ms": _ms,
    "ccnot": lib.CCXGate,
}
