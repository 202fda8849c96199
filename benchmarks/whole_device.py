"""SWAPs with topology="device" beside SABRE as at level 3: the same two-qubit gates, couplers and seed."""

import argparse
import random
import time

from qiskit import transpile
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
REVLIB = ("sym6_145", "cm85a_209", "hwb7_62", "dist_223", "sym9_148", "urf2_154")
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


def toffoli_pairs(controls, target, spare):
    """The CX gates of a controlled X, from six-CX Toffoli gates and borrowed qubits (Barenco et al., 1995)."""
    k = len(controls)
    if k < 3:
        a, b = controls[0], controls[-1]
        return [(a, target)] if k == 1 else [(b, target), (a, target)] * 2 + [(a, b)] * 2
    if len(spare) < k - 2:
        first, rest = controls[: (k + 1) // 2], [*controls[(k + 1) // 2 :], spare[0]]
        return (toffoli_pairs(first, spare[0], [*rest[:-1], target]) + toffoli_pairs(rest, target, first)) * 2
    chain = [*spare[: k - 2], target]
    down = [([controls[i], chain[i - 2]], chain[i - 1]) for i in range(k - 1, 1, -1)]
    middle = [(controls[:2], chain[0])]
    toffolis = down + middle + down[::-1] + down[1:] + middle + down[:0:-1]
    return [pair for own, onto in toffolis for pair in toffoli_pairs(own, onto, [])]


def revlib(form):
    """In CX form: as cascades of Toffoli gates, as routing papers have them, or by Qiskit's synthesis."""
    for name in REVLIB:
        circuit = load(f"revlib/more/{name}.real")
        pairs = pairs_of(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0))
        if form == "Toffoli":
            gates = [[circuit.find_bit(qubit).index for qubit in i.qubits] for i in circuit.data if len(i.qubits) > 1]
            lines = range(min(16, circuit.num_qubits + 1))
            pairs = [
                p for *own, onto in gates for p in toffoli_pairs(own, onto, [q for q in lines if q not in (*own, onto)])
            ]
        yield name, max(map(max, pairs)) + 1, pairs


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
        shares(f"RevLib, {title}", list(revlib(args.form))[:: args.every], device, args.time_limit / 2)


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
    parser.add_argument("--form", choices=("Toffoli", "Qiskit"), default="Toffoli", help="of the RevLib circuits")
    args = parser.parse_args()
    race("warm-up", 6, qft_pairs(6), CouplingMap.from_grid(2, 3), 1)
    for part in args.parts or parts:
        parts[part](args)


if __name__ == "__main__":
    main()
