"""Every family of MQT Bench at algorithm level, on FakeTorino at optimization level 2.

Each circuit is transpiled three times: with nnc_best ("ours"), with Qiskit's defaults and so with SABRE ("plain"), and
with Qiskit's defaults for the same gates with every pair of qubits coupled ("coupled"). The last needs no routing, so
it shows how much there is left to gain. It is no lower bound, since rewriting can beat it.
"""

import argparse
import gc
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mqt.bench import BenchmarkLevel, get_benchmark
from mqt.bench.benchmarks import get_available_benchmark_names
from qiskit import QuantumCircuit, transpile

from benchmarks.instances import geometric_mean
from benchmarks.sweep.devices import Snapshot
from benchmarks.sweep.figures import Figures, figures_of
from benchmarks.sweep.sides import prepare_worker
from benchmarks.sweep.verdicts import shortcomings
from qiskit_nnc.analysis.counting import gates_and_depth
from qiskit_nnc.transpiler.process.reuse import forget_all

TORINO = Snapshot("cz", "FakeTorino")
LEVEL = 2
SIZES = (8, 20, 50)
NUM_FURTHEST = 5

MOST_SIZE_DIFFERENCE = 6
"""A family that lacks a size is run at the nearest that it has, if that differs by no more than this."""

MOST_GATES = 5000
"""By default, a circuit is left out as huge if it has more two-qubit gates than this with every pair coupled."""

LARGEST_SIZE_OF = {"grover": 12, "qwalk": 20, "shor": 0}
"""Above these sizes, a family's circuits are so huge that it takes long even to build them and count their gates."""

ARGUMENTS_OF = {"graphstate": {"seed": 1}}
"""What a family must be told in order to give the same circuit each time."""


class LeftOut(Exception):
    """A case is not run. The message says why."""


class Case(NamedTuple):
    """A circuit, with its number of two-qubit gates where every pair is coupled."""

    family: str
    size: int
    circuit: QuantumCircuit
    coupled_gates: int

    @property
    def name(self) -> str:
        return f"{self.family} {self.size}"


class Run(NamedTuple):
    """The result of one ``transpile`` for the device, and the time that it took."""

    figures: Figures
    seconds: float


class Row(NamedTuple):
    case: Case
    ours: Run
    plain: Run


def share(count: int, other_count: int) -> float:
    """A count of 0 is read as 1, so that it has a share."""
    return max(count, 1) / max(other_count, 1)


def gates_over_plain(row: Row) -> float:
    return share(row.ours.figures.gates, row.plain.figures.gates)


def gates_over_coupled(row: Row) -> float:
    return share(row.ours.figures.gates, row.case.coupled_gates)


def depth_over_plain(row: Row) -> float:
    return share(row.ours.figures.two_qubit_depth, row.plain.figures.two_qubit_depth)


def time_over_plain(row: Row) -> float:
    return row.ours.seconds / row.plain.seconds


Ratio = Callable[[Row], float]

RATIOS: dict[str, Ratio] = {
    "two-qubit gates, ours / plain": gates_over_plain,
    "two-qubit gates, ours / coupled": gates_over_coupled,
    "two-qubit depth, ours / plain": depth_over_plain,
    "time, ours / plain": time_over_plain,
}


def sizes_near(wanted: int) -> list[int]:
    """The sizes that may stand for a wanted one, with the nearest first."""
    sizes = range(max(1, wanted - MOST_SIZE_DIFFERENCE), wanted + MOST_SIZE_DIFFERENCE + 1)
    return sorted(sizes, key=lambda size: abs(size - wanted))


def nearest_circuit(family: str, wanted: int) -> tuple[int, QuantumCircuit]:
    """The size nearest to the wanted one that a family can build, and its circuit."""
    if wanted > LARGEST_SIZE_OF.get(family, wanted):
        raise LeftOut("huge")
    for size in sizes_near(wanted):
        try:
            return size, get_benchmark(family, BenchmarkLevel.ALG, size, **ARGUMENTS_OF.get(family, {}))
        except ValueError:  # this is how a family refuses a size
            continue
    raise LeftOut("no size near it can be built")


def case_of(family: str, wanted: int, seed: int, most_gates: int) -> Case:
    size, circuit = nearest_circuit(family, wanted)
    basis = sorted(TORINO.target().operation_names)
    coupled = transpile(circuit, basis_gates=basis, optimization_level=LEVEL, seed_transpiler=seed)
    gates, _depth = gates_and_depth(coupled)
    if gates > most_gates:
        raise LeftOut(f"huge, with {gates} gates where every pair is coupled")
    return Case(family, size, circuit, gates)


def cases_of(args: argparse.Namespace) -> Iterator[Case]:
    """Each case once. A line is printed for each that is left out."""
    for family in args.families:
        sizes_run = set()
        for wanted in args.sizes:
            try:
                case = case_of(family, wanted, args.seed, args.most_gates)
            except LeftOut as reason:
                print(f"{family} {wanted} is left out: {reason}", flush=True)
                continue
            if case.size not in sizes_run:
                sizes_run.add(case.size)
                yield case


def run(circuit: QuantumCircuit, method: str | None, seed: int, init_method: str | None = None) -> Run:
    forget_all()
    started = time.perf_counter()
    result = transpile(
        circuit,
        target=TORINO.target(),
        init_method=init_method,
        routing_method=method,
        optimization_level=LEVEL,
        seed_transpiler=seed,
    )
    seconds = time.perf_counter() - started
    return Run(figures_of(result, TORINO), seconds)


def warm_up() -> None:
    """Pay for what only the first call in a process pays for."""
    prepare_worker()
    transpile(QuantumCircuit(1), target=TORINO.target())
    gc.freeze()  # Otherwise a full collection, which walks all that was loaded, lands in some case's time.


def print_heading() -> None:
    print(f"{'':30}{'two-qubit gates':>24}{'seconds':>16}")
    print(f"{'':30}{'ours':>8}{'plain':>8}{'coupled':>8}{'ours':>8}{'plain':>8}  worse than plain in")


def print_row(row: Row) -> None:
    gates = f"{row.ours.figures.gates:8}{row.plain.figures.gates:8}{row.case.coupled_gates:8}"
    seconds = f"{row.ours.seconds:8.2f}{row.plain.seconds:8.2f}"
    worse = "; ".join(shortcomings(row.ours.figures, row.plain.figures))
    print(f"{row.case.name:30}{gates}{seconds}  {worse}".rstrip(), flush=True)


def print_means(rows: Sequence[Row]) -> None:
    print(f"\nGeometric means of {len(rows)} cases, and the worst case:")
    for title, ratio in RATIOS.items():
        worst = max(rows, key=ratio)
        print(f"{title:32}{geometric_mean(map(ratio, rows)):7.3f}, at worst {ratio(worst):6.2f}  {worst.case.name}")

    worse = [row.case.name for row in rows if any(shortcomings(row.ours.figures, row.plain.figures))]
    print(f"\nWorse than plain in some way: {', '.join(worse) or 'none'}")


def print_families(rows: Sequence[Row]) -> None:
    """Name the families that save no gate at any size, and those that pay most for the device's couplers."""
    rows_of: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        rows_of[row.case.family].append(row)

    without_gain = [family for family, own in rows_of.items() if min(map(gates_over_plain, own)) >= 1]
    print(f"Families that gain nothing: {', '.join(without_gain) or 'none'}")

    distance_of = {family: geometric_mean(map(gates_over_coupled, own)) for family, own in rows_of.items()}
    furthest = sorted(distance_of, key=distance_of.__getitem__, reverse=True)[:NUM_FURTHEST]
    print("Furthest from coupled:", ", ".join(f"{family} {distance_of[family]:.2f}" for family in furthest))


def parse_arguments() -> argparse.Namespace:
    families = get_available_benchmark_names()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=families, default=families, metavar="NAME")
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, metavar="QUBITS")
    parser.add_argument("--init-method", choices=["nnc"], help="for our side, as qiskit_nnc.transpile has it")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--most-gates", type=int, default=MOST_GATES, help="leave out circuits with more, where every pair is coupled"
    )
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    warm_up()
    print_heading()
    rows = []
    for case in cases_of(args):
        ours = run(case.circuit, "nnc_best", args.seed, args.init_method)
        row = Row(case, ours=ours, plain=run(case.circuit, None, args.seed))
        print_row(row)
        rows.append(row)

    if rows:
        print_means(rows)
        print_families(rows)


if __name__ == "__main__":
    main()
