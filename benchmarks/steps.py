"""What each step of each plan, and each strategy of the beams, pays: the same problems with and without it.

Problems are taken from a ``transpile``, and solved with a fixed amount of work, so a run depends only on its seed.
"""

import argparse
import math
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import NamedTuple
from unittest.mock import patch

from qiskit import transpile
from qiskit.transpiler import CouplingMap

from benchmarks.best import BASIS, volume
from benchmarks.instances import adder_pairs, circuit_of, cubic_graph, geometric_mean, load, qaoa, qft, random_circuit
from benchmarks.machines import fake_backend
from benchmarks.whole_device import planted_pairs, revlib
from qiskit_nnc import options
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.solution import routing_of
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers import driver
from qiskit_nnc.solvers.graph.heuristic import rounds
from qiskit_nnc.solvers.line.heuristic import rounds as line_rounds
from qiskit_nnc.solvers.line.heuristic import starts as line_starts
from qiskit_nnc.solvers.plans import graph, graph_proofs, graph_steps, line, line_ilp, line_search, line_steps, steps
from qiskit_nnc.solvers.routings.scoring import figures_of
from qiskit_nnc.solvers.running.clock import SECOND, Clock
from qiskit_nnc.transpiler.process.reuse import forget_all

HEAVY_HEX = CouplingMap.from_heavy_hex(5)
FAMILIES = {
    "random": lambda: [random_circuit(14, 100, 0), volume(16), random_circuit(24, 120, 1)],
    "QFT": lambda: [qft(n) for n in (13, 16, 20)],
    "QAOA": lambda: [qaoa(n, cubic_graph(n, 0), layers=layers) for n, layers in ((16, 3), (22, 1), (28, 2))],
    "dense QAOA": lambda: [qaoa(n, [(a, b) for a in range(n) for b in range(a)]) for n in (12, 20)],
    "arithmetic": lambda: [load(f"benchpress/{name}.qasm") for name in ("gf2^5_mult", "ham15-med", "qcla_mod_7")],
    "sparse": lambda: [circuit_of(57, planted_pairs(HEAVY_HEX, swaps, 60, swaps)) for swaps in (0, 4, 8)],
    "few SWAPs": lambda: [
        random_circuit(n, m, seed) for seed, (n, m) in enumerate(((16, 19), (20, 22), (24, 25), (30, 30)))
    ],
    "wide, shallow": lambda: [random_circuit(n, m, 2) for n, m in ((14, 24), (18, 22))],
    "QFT 12": lambda: [qft(12)],
    "random 20": lambda: [random_circuit(20, 200, 0), load("qasmbench/qram_n20.qasm")],
    "restored": lambda: [qaoa(n, cubic_graph(n, 0)) for n in (12, 20)] + [random_circuit(14, 60, 0)],
    "structured": lambda: [
        load(f"{name}.qasm")
        for name in ("benchpress/csum_mux_9", "benchpress/square_heisenberg_N49", "qasmbench/qram_n20")
    ],
    "long": lambda: [circuit_of(n, pairs[:1400]) for _, n, pairs in islice(revlib("Toffoli"), 3)],
    "small": lambda: [random_circuit(6, 40, 0), random_circuit(8, 30, 0), qft(7), circuit_of(10, adder_pairs(4))],
    "wide random": lambda: [random_circuit(60, 400, 0)],
    "long, narrow": lambda: [random_circuit(8, 600, 0)],
    "SWAP test": lambda: [load(f"qasmbench/swap_test_n{n}.qasm") for n in (83, 361)],
    "SWAP test 83": lambda: [load("qasmbench/swap_test_n83.qasm")],
    "adder 433": lambda: [load("qasmbench/adder_n433.qasm")],
    "QFT 100": lambda: [load("benchpress/qft_N100.qasm")],
    "lattice 100": lambda: [load("benchpress/square_heisenberg_N100.qasm")],
    "just in reach": lambda: [random_circuit(n, m, 1) for n, m in ((8, 100), (11, 30), (12, 30), (16, 20))],
}
WIDE = ("random", "QFT", "QAOA", "arithmetic")


class Setting(NamedTuple):
    """With no ``device``, a line as long as each circuit is wide."""

    method: str
    device: object
    options: dict
    seconds: float
    families: tuple
    only: tuple = ()


SETTINGS = {
    "balanced": Setting("nnc_best", "FakeTorino", {"rewrite": False}, 0.2, (*WIDE, "sparse", "small")),
    "balanced-line": Setting("nnc_best", None, {"rewrite": False}, 0.2, ("QFT", "QAOA", "small")),
    "hurried": Setting("nnc_best", "FakeTorino", {"rewrite": False}, 0.015, (*WIDE, "sparse")),
    "cheapest": Setting(
        "nnc", HEAVY_HEX, {"topology": "device"}, 0.3, ("random", "QFT", "arithmetic", "sparse", "small")
    ),
    "depth": Setting("nnc_best", HEAVY_HEX, {"objective": "depth"}, 0.15, ("random", "QAOA")),
    "restored": Setting("nnc", None, {"restore_layout": True}, 0.3, ("QFT", "small")),
    "line": Setting("nnc", None, {}, 0.5, ("random", "QFT", "arithmetic", "small", "just in reach")),
    "line-fixed": Setting("nnc", None, {"gate_order": "fixed"}, 1.0, ("just in reach",)),
    "line-commute": Setting("nnc", None, {"gate_order": "commute"}, 0.5, ("QAOA", "dense QAOA")),
    # Steps that only get to work near the default limit.
    "long-sat": Setting("nnc", None, {}, 2.0, ("few SWAPs",), ("sat",)),
    "long-walks": Setting(
        "nnc", HEAVY_HEX, {"topology": "device", "gate_order": "commute"}, 1.5, ("QAOA",), ("walks",)
    ),
    "long-graph-proofs": Setting("nnc", HEAVY_HEX, {"topology": "device"}, 1.5, ("few SWAPs",), ("SAT", "pieces")),
    "line-beam": Setting("nnc", None, {"engine": "heuristic"}, 0.5, ("random", "structured"), ("line, ",)),
    "graph-beam": Setting(
        "nnc", HEAVY_HEX, {"topology": "device", "engine": "heuristic"}, 0.5, ("random", "arithmetic"), ("ends",)
    ),
    "long-cbc": Setting("nnc", None, {"gate_order": "fixed"}, 4.0, ("wide, shallow",), ("cbc", "relaxation", "branch")),
    "long-subsets": Setting("nnc", None, {}, 4.0, ("QFT 12",), ("proof_by_subsets",)),
    "long-restored": Setting("nnc", None, {"restore_layout": True}, 1.0, ("restored",), ("without_homes",)),
    "ilp": Setting("nnc_ilp", None, {"gate_order": "fixed"}, 1.0, ("small",)),
    "line-short": Setting("nnc", None, {"engine": "heuristic"}, 0.1, ("SWAP test",), ("depth first",)),
}
FULL_WORK = 5.0  # the work of the default time limit, in seconds
FULL = {
    "full-balanced": Setting(
        "nnc_best",
        "FakeTorino",
        {"rewrite": False},
        FULL_WORK,
        (*WIDE, "wide random", "SWAP test 83"),
        ("along_a_path", "ends again", "walks"),
    ),
    "full-cheapest": Setting("nnc", HEAVY_HEX, {"topology": "device"}, FULL_WORK, ("long, narrow",), ("pieces",)),
    "full-line": Setting(
        "nnc",
        None,
        {"engine": "heuristic"},
        FULL_WORK,
        ("random", "QFT", "wide random", "QFT 100", "lattice 100"),
        ("last_beam", "tails", "spectral"),
    ),
}


class Result(NamedTuple):
    """``merit`` is what the plan minimises, ``tie`` what breaks ties, and ``used`` the steps and strategies run."""

    merit: float
    tie: int
    bound: int
    is_proved: bool
    seconds: float
    used: set


def posed(circuit, setting):
    """The problem, options and start that the routing pass gives the solvers."""
    found = []
    forget_all()  # a circuit that is reused would not reach the solvers

    def record(problem, own_options, clock, start=None, *, ties=False):
        found.append((problem, own_options, start))
        return driver.solve_problem(problem, own_options, Clock(0), start)

    device = setting.device or CouplingMap.from_line(circuit.num_qubits)
    keywords = (
        {"backend": fake_backend(device)} if isinstance(device, str) else {"coupling_map": device, "basis_gates": BASIS}
    )
    with options(**setting.options), patch("qiskit_nnc.transpiler.routing.relaxed_bound.solve_problem", record):
        transpile(circuit, routing_method=setting.method, seed_transpiler=1, **keywords)
    return found[-1] if found else None


def step_names():
    """By identity: a step's own constant, or else its plan and place."""
    names = {}
    for module in (graph, line_steps, line_search, line_ilp):
        for name, value in vars(module).items():
            if isinstance(value, steps.Step):
                names[id(value)] = name.strip("_").lower()
            elif isinstance(value, tuple) and all(isinstance(step, steps.Step) for step in value):
                names |= {
                    id(s): f"{name.strip('_').lower()} {at}: {s.name}"
                    for at, s in enumerate(value)
                    if id(s) not in names
                }
    return names


def as_listed(problem):
    return ints(range(problem.num_gates))


# The parts of steps: what to put in the place of each to go without it.
PARTS = {
    "part: annealed walks": (graph_steps, "least_work", lambda *_: math.inf),
    "part: line, tails": (line_rounds.Rounds, "_play_tails", lambda *_: None),
    "part: line, depth first": (line_rounds, "depth_first", as_listed),
    "part: line, new starts": (line_rounds, "_NEW_START_CHANCE", 0),
    "part: line, spectral starts": (line_starts, "_WIDEST_SPECTRAL", 0),
    "part: ends again": (
        rounds.Rounds,
        "_reroute_ends",
        lambda own, clock, one, share, halves: own._challenge(clock, [one], share),
    ),
    "part: SAT": (graph_proofs, "_try_sat", lambda *_: None),
    "part: pieces": (graph_proofs, "_solve_pieces", lambda *_: None),
}


def solved(case, seconds, seed, without=None, strategy=None):
    (problem, own_options, start), used, name_of = case, set(PARTS), step_names()
    all_strategies = rounds.strategies_for

    def follow(plan, task, clock):
        is_own = isinstance(task, graph.GraphTask) == driver._needs_graph_engines(problem)

        def noting(step):
            def run(*arguments):
                used.add(name_of.get(id(step)) if is_own else None)
                step.run(*arguments)

            return replace(step, run=run)

        steps.follow(
            [noting(step) for step in plan if not (is_own and name_of.get(id(step), "") == without)], task, clock
        )

    def strategies_for(*arguments):
        found = all_strategies(*arguments)
        used.update(f"beam: {own.name}" for own in found)
        return [own for own in found if f"beam: {own.name}" == strategy] or found

    clock = Clock(4 * seconds + 0.5)
    clock.limit_work(seconds * SECOND)
    with ExitStack() as patches:
        for module, name, value in (
            (graph, "follow", follow),
            (line, "follow", follow),
            (rounds, "strategies_for", strategies_for),
        ):
            patches.enter_context(patch.object(module, name, value))
        if without in PARTS:
            patches.enter_context(patch.object(*PARTS[without]))
        if without == "part: line, depth first":  # the starts use it too, and would stand in for the rounds
            patches.enter_context(patch.object(line_starts, "depth_first", as_listed))
        solution = driver.solve_problem(problem, replace(own_options, seed=seed), clock, start, ties=True)
    figures = figures_of(problem, routing_of(solution))
    merit = math.exp(problem.aim.rank(figures)[2]) if problem.aim.balance else solution.cost + 1
    return Result(
        merit,
        figures.gates + figures.depth,
        solution.lower_bound + 1,
        solution.optimal,
        solution.seconds,
        used - {None},
    )


def gains(with_it, without):
    """In percent, how much worse the results are without; and the proofs lost."""
    pairs = list(zip(with_it, without, strict=True))
    proved = [(one, other) for one, other in pairs if one.is_proved and other.is_proved]

    def percent(ratios):
        return 100 * (geometric_mean([*ratios] or [1]) - 1)

    return {
        "merit": percent(other.merit / one.merit for one, other in pairs),
        "bound": percent(one.bound / other.bound for one, other in pairs),
        "tie": percent(other.tie / one.tie for one, other in proved),
        "time to a proof": percent(other.seconds / one.seconds for one, other in proved),
        "proofs": sum(one.is_proved - other.is_proved for one, other in pairs),
    }


def run_setting(title, setting, args):
    table = defaultdict(dict)
    for family in setting.families:
        cases = [case for circuit in FAMILIES[family]() if (case := posed(circuit, setting))]
        runs = [(case, setting.seconds * args.scale, seed) for case in cases for seed in range(args.seeds)]
        base = [solved(*run) for run in runs]
        table["(other seeds)"][family] = gains(
            base, [solved(case, seconds, seed + 100) for case, seconds, seed in runs]
        )
        for name in sorted(set().union(*(result.used for result in base))):
            if not name.startswith("beam: ") and any(
                part in name for part in args.only or setting.only or [""] * (name not in PARTS)
            ):
                without = [solved(*run, name) if name in own.used else own for run, own in zip(runs, base, strict=True)]
                table[name][family] = gains(base, without)
    print(f"== {title}: % worse without each, on {', '.join(setting.families)}; then the most on any family")
    for name, row in sorted(table.items()):
        merits = "".join(f"{row[family]['merit']:+7.1f}" if family in row else "      ." for family in setting.families)
        most = {key: max(own[key] for own in row.values()) for key in ("bound", "tie", "time to a proof", "proofs")}
        print(
            f"{name:44}{merits}   " + ", ".join(f"{key} {value:+.0f}" for key, value in most.items() if value >= 1),
            flush=True,
        )


def run_strategies(title, args):
    """Taking a strategy out would change what the others get. So each runs alone, and the best counts."""
    setting, table = SETTINGS[title], defaultdict(dict)
    families = (*WIDE, "long") if title == "cheapest" else setting.families[:4]
    for family in families:
        ratios = defaultdict(list)
        for case in filter(None, (posed(circuit, setting) for circuit in FAMILIES[family]())):
            names = [name for name in solved(case, 0.01, 0).used if name.startswith("beam: ")]
            merits = {name: solved(case, 0.1 * args.scale, 0, "along_a_path", name).merit for name in names}
            for name in names:
                ratios[name].append(min(merits[other] for other in names if other != name) / min(merits.values()))
        for name, values in ratios.items():
            table[name][family] = 100 * (geometric_mean(values) - 1)
    print(f"== {title}: % worse that the best of the other strategies is, on {', '.join(families)}")
    for name, row in sorted(table.items()):
        print(f"{name:44}" + "".join(f"{row[family]:+7.1f}" if family in row else "      ." for family in families))


def run_line_as_graph(args):
    """Whether a line needs a heuristic of its own: the graph's on the same line, without the line's engines."""
    families_of = {"dag": ("random", "QFT", "arithmetic", "QFT 100", "adder 433"), "commute": ("QAOA", "dense QAOA")}
    seconds = FULL_WORK * args.scale
    for gate_order, families in families_of.items():
        setting = Setting("nnc", None, {"engine": "heuristic", "gate_order": gate_order}, seconds, families)
        for family in families:
            cases = [posed(circuit, setting) for circuit in FAMILIES[family]()]
            as_graphs = [(replace(own, topology=Graph.path(own.num_qubits)), *rest) for own, *rest in cases]
            shares = [
                solved(other, seconds, 0).merit / solved(own, seconds, 0).merit
                for own, other in zip(cases, as_graphs, strict=True)
            ]
            print(f"graph on a line, {family:12}{geometric_mean(shares):.3f} ({max(shares):.3f}) of the SWAPs")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(SETTINGS)}, strategies, full; by default all")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="times the usual work")
    parser.add_argument("--only", nargs="*", help="the steps whose names hold one of these")
    args = parser.parse_args()
    for part in args.parts or [*SETTINGS, "strategies", "full"]:
        if part == "full":
            for title, setting in FULL.items():
                run_setting(title, setting, args)
            run_line_as_graph(args)
        elif part == "strategies":
            for title in ("balanced", "cheapest", "depth"):
                run_strategies(title, args)
        else:
            run_setting(part, SETTINGS[part], args)


if __name__ == "__main__":
    main()
