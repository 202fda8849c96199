"""Gates with many controls at level 2: with borrowed qubits, with nnc_best alone, and with a plain transpile."""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.transpiler import CouplingMap, TranspilerError

import qiskit_nnc
from benchmarks.best import BASIS, SEED
from benchmarks.instances import geometric_mean
from benchmarks.machines import fake_backend
from qiskit_nnc.analysis.counting import gates_and_depth
from qiskit_nnc.transpiler.process.reuse import forget_all

CONTROL_COUNTS = (5, 10, 20, 40)


class Run(NamedTuple):
    gates: int
    depth: int
    seconds: float
    spares: int


def alone(gate: qiskit.circuit.Operation) -> QuantumCircuit:
    """A gate by itself, on qubits that are all in use."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.h(circuit.qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def grover(num_qubits: int, iterations: int) -> QuantumCircuit:
    oracle = QuantumCircuit(num_qubits)
    oracle.x(0)
    oracle.mcp(math.pi, list(range(num_qubits - 1)), num_qubits - 1)
    oracle.x(0)
    circuit = QuantumCircuit(num_qubits)
    circuit.h(circuit.qubits)
    for _ in range(iterations):
        circuit.compose(library.grover_operator(oracle), inplace=True)
    return circuit


def quantum_walk(num_qubits: int, steps: int) -> QuantumCircuit:
    """A walk on a cycle, whose coin is the last qubit."""
    circuit = QuantumCircuit(num_qubits + 1)
    coin = num_qubits
    increment = QuantumCircuit(num_qubits + 1)
    for target in reversed(range(num_qubits)):
        increment.mcx([coin, *range(target)], target)
    for _ in range(steps):
        circuit.h(coin)
        circuit.compose(increment, inplace=True)
        circuit.x(coin)
        circuit.compose(increment.inverse(), inplace=True)
        circuit.x(coin)
    return circuit


CIRCUITS: dict[str, Callable[[], QuantumCircuit]] = {
    "X with 10 controls": lambda: alone(library.MCXGate(10)),
    "two Grover iterations on 8": lambda: grover(8, 2),
    "H with 5 controls": lambda: alone(library.HGate().control(5, annotated=False)),
    "SWAP with 4 controls": lambda: alone(library.SwapGate().control(4, annotated=False)),
    "quantum walk on 5 + 1": lambda: quantum_walk(5, 2),
    "IntegerComparatorGate(5, 11)": lambda: alone(library.IntegerComparatorGate(5, 11)),
    "MCMTGate(Z, 5, 2)": lambda: alone(library.MCMTGate(library.ZGate(), 5, 2)),
    "HalfAdderGate(6)": lambda: alone(library.HalfAdderGate(6)),
    "SAT oracle on 6": lambda: alone(library.PhaseOracleGate("(a | b | ~c) & (~a | d | e) & (c | ~e | f)")),
    "MultiplierGate(3)": lambda: alone(library.MultiplierGate(3)),
    "WeightedSumGate(4)": lambda: alone(library.WeightedSumGate(4, [1, 2, 3, 2])),
    "phase with 8 controls": lambda: alone(library.MCPhaseGate(0.3, 8)),
    "RY with 8 controls": lambda: alone(library.RYGate(0.3).control(8, annotated=False)),
}

GROWING_GATES: dict[str, Callable[[int], qiskit.circuit.Operation]] = {
    "X": library.MCXGate,
    "phase": lambda controls: library.MCPhaseGate(0.3, controls),
    "RY": lambda controls: library.RYGate(0.3).control(controls, annotated=True),
}


def devices() -> dict[str, dict[str, Any]]:
    return {
        "FakeTorino": {"backend": fake_backend("FakeTorino")},
        "10 x 12 grid": {"coupling_map": CouplingMap.from_grid(10, 12), "basis_gates": BASIS},
    }


def run(transpile: Callable[..., QuantumCircuit], circuit: QuantumCircuit, **keywords: Any) -> Run | None:
    """One whole transpile, or ``None`` if the circuit cannot be synthesised."""
    forget_all()
    started = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Cannot synthesize")
            result = transpile(circuit, optimization_level=2, seed_transpiler=SEED, **keywords)
    except TranspilerError:
        return None
    seconds = time.perf_counter() - started
    return Run(*gates_and_depth(result), seconds, result.metadata.get("nnc", {}).get("spare_qubits", 0))


def run_table(device: dict[str, Any]) -> None:
    print(f"{'':30}{'plain':>8}{'nnc_best':>10}{'borrowing':>11}{'spares':>8}{'before SABRE':>14}")
    shares: dict[str, list[float]] = {}
    for name, build in CIRCUITS.items():
        plain = run(qiskit.transpile, build(), **device)
        routed = run(qiskit.transpile, build(), **device, routing_method="nnc_best")
        ours = run(qiskit_nnc.transpile, build(), **device)
        before_sabre = run(qiskit.transpile, build(), **device, init_method="nnc")
        assert ours is not None
        assert before_sabre is not None
        if plain is None or routed is None:
            print(f"{name:30}{'fails':>8}{'fails':>10}{ours.gates:11}{ours.spares:8}{before_sabre.gates:14}")
            continue

        print(f"{name:30}{plain.gates:8}{routed.gates:10}{ours.gates:11}{ours.spares:8}{before_sabre.gates:14}")
        for title, share in {
            "gates / plain's": ours.gates / plain.gates,
            "depth / plain's": ours.depth / plain.depth,
            "gates / nnc_best's": ours.gates / routed.gates,
            "time / nnc_best's": ours.seconds / routed.seconds,
            "gates before SABRE / plain's": before_sabre.gates / plain.gates,
        }.items():
            shares.setdefault(title, []).append(share)
    for title, values in shares.items():
        print(f"== {title}: {geometric_mean(values):.3f}, at worst {max(values):.2f}")


def run_growth(device: dict[str, Any]) -> None:
    for name, gate_with in GROWING_GATES.items():
        runs = [run(qiskit_nnc.transpile, alone(gate_with(controls)), **device) for controls in CONTROL_COUNTS]
        print(f"== {name} with {CONTROL_COUNTS} controls: {[each.gates for each in runs if each]} gates")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for name, device in devices().items():
        print(f"\n{name}")
        run(qiskit_nnc.transpile, alone(library.MCXGate(5)), **device)  # loads the kernels
        run_table(device)
        run_growth(device)


if __name__ == "__main__":
    main()
