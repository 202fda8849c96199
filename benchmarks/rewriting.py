"""Rewriting beside SABRE, and beside other tools' Pauli synthesis, after a whole level-2 transpile."""

import json
import time

from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.transpiler.passes import HLSConfig

from benchmarks.best import BASIS, SEED, figures, run_parts, table
from benchmarks.instances import DATA, evolution, geometric_mean, load, require_data
from benchmarks.machines import fake_backend, torino

ARITHMETIC = (
    *("barenco_tof_5", "csum_mux_9", "gf2^5_mult", "gf2^8_mult", "grover_5", "ham15-med", "hwb8", "mod5_4"),
    *("mod_mult_55", "qcla_mod_7", "qft_4", "tof_10", "vbe_adder_3"),
)


def hamiltonians(pattern, widths):
    require_data()
    paths = sorted(DATA.glob(pattern))
    return [path.relative_to(DATA) for path in paths if json.loads(path.read_text())["num_qubits"] in widths]


def chemistry(args):
    return (hamiltonians("uccsd/*.json", range(15)) + hamiltonians("hamlib/chemistry_*.json", range(15)))[
        args.first :: args.every
    ]


def run_chemistry(args, symbolic=False):
    cases = [(evolution(path, symbolic), {"backend": fake_backend("FakeTorino")}) for path in chemistry(args)]
    table("chemistry, with symbols" if symbolic else "chemistry", cases, 2, keep_all=True)
    for circuit, _ in cases:
        if circuit.metadata["published"] and not symbolic:
            print(f"{circuit.name}: the best published compiler has {min(circuit.metadata['published'].values())} CX")


def run_arithmetic(args):
    for name in ("FakeTorino", "FakeMiami"):
        cases = [(load(f"benchpress/{own}.qasm"), {"backend": fake_backend(name)}) for own in ARITHMETIC]
        table(f"arithmetic, {name}", cases[args.first :: args.every], 2, keep_all=True)


def run_wide(args):
    device = {"coupling_map": torino(), "basis_gates": BASIS}
    cases = [(evolution(path), device) for path in hamiltonians("hamlib/*.json", range(24, 134))]
    table("Hamiltonians of 24 qubits or more", cases[args.first :: args.every], 2, keep_all=True)


def run_scale(_args):
    """The same Trotter step ever more often, with Qiskit's layout search left out."""
    step, device = evolution("hamlib/bose_hubbard_ring_gray_92.json"), {"coupling_map": torino(), "basis_gates": BASIS}
    for circuit in (step.repeat(n).decompose() for n in (1, 4, 16)):
        routed, rewritten = (figures(circuit, 2, device, "nnc_best", "nnc", rewrite=r) for r in (False, True))
        print(
            f"{routed.gates} gates in {routed.seconds:.1f} s become {rewritten.gates} in {rewritten.seconds:.1f} s",
            flush=True,
        )


def by_rustiq(circuit):
    config = HLSConfig(PauliEvolution=[("rustiq", {"preserve_order": True})])
    return transpile(circuit, basis_gates=["cx", "rz", "sx", "x", "h"], hls_config=config, optimization_level=1)


def by_pytket(circuit):
    from pytket.circuit import OpType
    from pytket.passes import AutoRebase, GreedyPauliSimp
    from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str

    plain = transpile(circuit, basis_gates=["cx", "rz", "rx", "h"], optimization_level=0)
    own = circuit_from_qasm_str(qasm2.dumps(plain))
    GreedyPauliSimp(seed=SEED).apply(own)
    AutoRebase({OpType.CX, OpType.Rz, OpType.Rx, OpType.H}).apply(own)
    return QuantumCircuit.from_qasm_str(circuit_to_qasm_str(own))  # its final permutation is free, as ours is


def run_peers(args):
    """Each synthesis is followed by this package's routing, without rewriting."""
    device, shares = {"backend": fake_backend("FakeTorino")}, {"Rustiq": [], "GreedyPauliSimp": [], "nnc_best": []}
    for circuit in map(evolution, chemistry(args)):
        sabre, line = figures(circuit, 2, device, "sabre"), f"{circuit.name:28}"
        for (name, values), synthesise in zip(shares.items(), (by_rustiq, by_pytket, None), strict=True):
            started = time.perf_counter()
            own = figures(synthesise(circuit) if synthesise else circuit, 2, device, "nnc_best", rewrite=not synthesise)
            values.append((own.gates / sabre.gates, (time.perf_counter() - started) / sabre.seconds))
            line += f"  {name} {own.gates:6}"
        print(f"{line}  SABRE {sabre.gates:6}", flush=True)
    for name, values in shares.items():
        gates, seconds = zip(*values, strict=True)
        means = [f"{geometric_mean(own):.2f} ({max(own):.2f})" for own in (gates, seconds)]
        print(f"== {name}: gates {means[0]}, time {means[1]}")


def main():
    parts = {
        "chemistry": run_chemistry,
        "symbolic": lambda args: run_chemistry(args, symbolic=True),
        "arithmetic": run_arithmetic,
        "wide": run_wide,
        "scale": run_scale,
        "peers": run_peers,
    }
    run_parts(__doc__, parts)


if __name__ == "__main__":
    main()
