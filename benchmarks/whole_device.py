"""SWAPs with topology="device" beside SABRE as at level 3: the same two-qubit gates, couplers and seed."""

import argparse
import random
import time

from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import CouplingMap, PassManager

from benchmarks.instances import (
    adder_pairs,
    circuit_of,
    circuits_in,
    cubic_graph,
    geometric_mean,
    load,
    pairs_of,
    qaoa,
    qft_pairs,
    random_pairs,
)
from benchmarks.machines import queko_device, torino
from qiskit_nnc import NNCRouting, decompose
from qiskit_nnc.analysis.figures import sabre

SEED = 1
REVLIB = ("rd84_143", "cm42a_207", "sym6_145", "z4_268", "cycle10_2_110", "sqr6_259", "ham15_107", "co14_215")
QUEKO_DEVICES = {16: "Aspen-4", 20: "Tokyo", 53: "Rochester", 54: "Sycamore"}


def families():
    for n, m in ((10, 100), (20, 200), (40, 400)):
        yield f"random_{n}x{m}", n, random_pairs(n, m, 0)
    for n in (14, 28):
        yield f"quantum_volume_{n}", n, pairs_of(quantum_volume(n, seed=0))
    for n in (16, 32):
        yield f"qft_{n}", n, qft_pairs(n)
    for n in (20, 40):
        yield f"qaoa_{n}", n, pairs_of(qaoa(n, cubic_graph(n, 0), layers=3))
    yield "adder_22", 22, adder_pairs(10)
    for name in ("gf2^8_mult", "qcla_adder_10"):
        circuit = decompose(load(f"benchpress/{name}.qasm"))
        yield name, circuit.num_qubits, pairs_of(circuit)


def revlib():
    """In CX form: each controlled root of X is two CX gates."""
    for name in REVLIB:
        circuit = decompose(load(f"revlib/more/{name}.real"))
        is_cx = [i.name == "cx" for i in circuit.data if len(i.qubits) == 2]
        yield (
            name,
            circuit.num_qubits,
            [p for p, one in zip(pairs_of(circuit), is_cx, strict=True) for _ in range(2 - one)],
        )


def planted_pairs(device, swaps, gates_between, seed):
    """Random gates on the device's couplers, with the qubits shuffled, and a random SWAP now and then."""
    rng, edges = random.Random(seed), sorted(edge for edge in device.get_edges() if edge[0] < edge[1])
    qubit_at, pairs = rng.sample(range(device.size()), device.size()), []
    for _ in range(swaps + 1):
        pairs += [(qubit_at[a], qubit_at[b]) for a, b in rng.choices(edges, k=gates_between)]
        a, b = rng.choice(edges)
        qubit_at[a], qubit_at[b] = qubit_at[b], qubit_at[a]
    return pairs


def race(name, num_qubits, pairs, device, time_limit):
    """Both routers' SWAPs."""
    circuit, started = circuit_of(num_qubits, pairs), time.perf_counter()
    theirs = sabre(circuit, device, SEED).count_ops().get("swap", 0)
    seconds, router = (
        time.perf_counter() - started,
        NNCRouting(device, topology="device", time_limit=time_limit, seed=SEED),
    )
    report = PassManager([router]).run(circuit).metadata["nnc"]
    print(
        f"{name:28}{num_qubits:4} x {len(pairs):6}  SABRE {theirs:6} in {seconds:5.2f} s  ours {report['swaps']:6} "
        f"({report['swaps'] / max(1, theirs):.2f}) >= {report['lower_bound']:5} "
        f"{report['stopped']:13}{report['seconds']:5.2f} s",
        flush=True,
    )
    return report["swaps"], theirs


def shares(title, cases, device, time_limit):
    results = [race(*case, device, time_limit) for case in cases]
    ratios = [ours / theirs for ours, theirs in results if ours]
    print(f"== {title}: {geometric_mean(ratios):.3f} of SABRE's SWAPs on {len(ratios)}, at worst {max(ratios):.3f}\n")


def run_families(args):
    for title, device in (("heavy-hex", torino()), ("10 x 12 grid", CouplingMap.from_grid(10, 12))):
        shares(title, list(families())[:: args.every], device, args.time_limit)


def run_revlib(args):
    devices = {"Tokyo": queko_device("Tokyo"), "5 x 5 grid": CouplingMap.from_grid(5, 5), "heavy-hex": torino()}
    for title, device in devices.items():
        shares(f"RevLib, {title}", list(revlib())[:: args.every], device, args.time_limit / 2)


def run_queko(args):
    for circuit in circuits_in("queko"):
        device = queko_device(QUEKO_DEVICES[circuit.num_qubits])
        race(circuit.name, circuit.num_qubits, pairs_of(circuit), device, args.time_limit)


def run_planted(args):
    device = CouplingMap.from_heavy_hex(5)
    for swaps, between in [(5, 100), (10, 60), (20, 30), (20, 100), (5, 30), (10, 150)][:: args.every]:
        race(
            f"{swaps} planted, every {between}",
            57,
            planted_pairs(device, swaps, between, swaps),
            device,
            args.time_limit,
        )


def main():
    parts = {"families": run_families, "revlib": run_revlib, "queko": run_queko, "planted": run_planted}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--time-limit", type=float, default=10, help="RevLib circuits get half of it")
    parser.add_argument("--every", type=int, default=1, help="take every N-th circuit")
    args = parser.parse_args()
    race("warm-up", 6, qft_pairs(6), CouplingMap.from_grid(2, 3), 1)
    for part in args.parts or parts:
        parts[part](args)


if __name__ == "__main__":
    main()
