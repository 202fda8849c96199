"""Commuting gates, and two-qubit gates and depth after a whole level-3 transpile, beside SABRE."""

import argparse
import itertools
from collections import defaultdict

from qiskit import transpile
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import CouplingMap, PassManager

from benchmarks.instances import (
    circuits_in,
    cubic_graph,
    geometric_mean,
    qaoa,
    qft,
    qft_pairs,
    random_circuit,
)
from qiskit_nnc import NNCRouting, options
from qiskit_nnc.analysis.figures import sabre

SEED = 1
BASES = (["u", "cx"], ["rz", "sx", "x", "cz"])
VARIANTS = {
    "default": {},
    "two_qubit_gates": {"objective": "two_qubit_gates"},
    "commute": {"gate_order": "commute"},
    "both": {"objective": "two_qubit_gates", "gate_order": "commute"},
}


def final(circuit, basis, method):
    line = CouplingMap.from_line(circuit.num_qubits)
    out = transpile(
        circuit,
        coupling_map=line,
        basis_gates=basis,
        routing_method=method,
        optimization_level=3,
        seed_transpiler=SEED,
    )
    return out.count_ops()[basis[-1]], out.depth(lambda i: i.name == basis[-1]), out.metadata.get("nnc")


def commuting():
    ratios = defaultdict(list)
    for n, (layers, seed) in itertools.product((8, 12, 16, 20, 24, 30), ((1, 0), (1, 1), (4, 0))):
        circuit, line = qaoa(n, cubic_graph(n, seed), layers=layers), CouplingMap.from_line(n)
        theirs = sabre(circuit, line, SEED).count_ops()["swap"]
        with options(gate_order="commute"):
            *_, report = final(circuit, BASES[0], "nnc")
        ratios[layers].append(report["swaps"] / theirs)
        print(
            f"QAOA, {n:2} qubits x {layers}: SABRE {theirs}, ours {report['swaps']} >= {report['lower_bound']}",
            flush=True,
        )
    for layers, values in ratios.items():
        print(
            f"on {layers} layer(s), commute needs {geometric_mean(values):.3f} of SABRE's, at worst {max(values):.2f}"
        )
    for n in (6, 12, 20, 40):
        routing = NNCRouting(CouplingMap.from_line(n), gate_order="commute", time_limit=1)
        swaps = PassManager([routing]).run(qaoa(n, qft_pairs(n))).metadata["nnc"]["swaps"]
        print(f"QAOA, complete, {n:2} qubits: SWAP network {n * (n - 1) // 2}, commute {swaps}", flush=True)


def cases():
    yield from (("QFT", qft(n)) for n in (6, 10, 16))
    yield from (("quantum volume", quantum_volume(n, seed=0)) for n in (6, 10, 14))
    yield from (("random", random_circuit(n, m, 0)) for n, m in ((8, 60), (12, 120), (20, 200)))
    for circuit in circuits_in("qasmbench"):
        if 5 <= circuit.num_qubits <= 40 and not circuit.has_control_flow_op():
            yield "QASMBench", circuit


def synthesis(variants):
    ratios, model = defaultdict(list), []
    for family, circuit in cases():
        if not sabre_needs_swaps(circuit):
            continue
        for basis in BASES:
            gates, depth, _ = final(circuit, basis, "sabre")
            line = f"{circuit.name:26}{basis[-1]}  SABRE {gates}/{depth}"
            for variant in variants if basis is BASES[0] else variants[:2]:
                with options(**VARIANTS[variant]):
                    own_gates, own_depth, report = final(circuit, basis, "nnc")
                line += f"  {variant} {own_gates}/{own_depth}"
                for group in (family, "all"):
                    ratios[basis[-1], variant, group].append((own_gates / gates, own_depth / depth))
                if variant == "two_qubit_gates":
                    model.append(own_gates / report["cost"])
                    line += f" (model {report['cost']})"
            print(line, flush=True)
    for (gate, variant, family), values in sorted(ratios.items()):
        worst = "at worst {:.2f} and {:.2f}".format(*map(max, zip(*values, strict=True)))
        gates, depth = map(geometric_mean, zip(*values, strict=True))
        print(f"{gate} {variant:16}{family:15} gates {gates:.3f}, depth {depth:.3f} on {len(values)}; {worst}")
    exact = sum(ratio == 1 for ratio in model)
    print(f"counted / modelled gates: {min(model):.3f} to {max(model):.3f}, equal in {exact} of {len(model)}")


def sabre_needs_swaps(circuit):
    line = CouplingMap.from_line(circuit.num_qubits)
    return "swap" in transpile(circuit, coupling_map=line, optimization_level=1, seed_transpiler=SEED).count_ops()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--variants", nargs="+", default=list(VARIANTS), choices=list(VARIANTS))
    args = parser.parse_args()
    with options(time_limit=args.time_limit):
        commuting()
        synthesis(args.variants)


if __name__ == "__main__":
    main()
