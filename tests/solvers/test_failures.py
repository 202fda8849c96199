"""A step that fails, with the net on that every other test has off."""

from dataclasses import replace

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2

from benchmarks.instances import qft, random_pairs
from qiskit_nnc import solve
from qiskit_nnc.solvers.graph.heuristic.rounds import Rounds
from qiskit_nnc.solvers.plans import line as line_plans
from qiskit_nnc.solvers.running.clock import Allowance, Clock, Meter
from qiskit_nnc.solvers.running.failures import STRICT
from tests.helpers import assert_routed, line


def broken(*_, **__):
    raise OverflowError("too large")


@pytest.fixture
def _net(monkeypatch):
    monkeypatch.delenv(STRICT)


@pytest.mark.usefixtures("_net")
@pytest.mark.parametrize(
    ("owner", "name", "step"),
    [(Rounds, "compete", "compete"), ("qiskit_nnc.transpiler.sabre.runner.Sabre.read", None, "SABRE")],
)
def test_a_failing_step_costs_only_its_own_gain(owner, name, step, monkeypatch):
    monkeypatch.setattr(*((owner, name) if name else (owner,)), broken)
    backend = GenericBackendV2(8, coupling_map=line(8), seed=0)
    with pytest.warns(RuntimeWarning, match=rf"'{step}' failed \(OverflowError: too large\)"):
        routed = transpile(qft(8), backend, routing_method="nnc_best", optimization_level=1)
    assert assert_routed(qft(8), routed, line(8))["stopped"] == "solver_failure"


@pytest.mark.usefixtures("_net")
def test_a_wrong_routing_gives_way_to_the_first(monkeypatch):
    def drop_a_step(incumbent, *_):
        incumbent.routing = replace(incumbent.routing, steps=incumbent.routing.steps[:-1])
        incumbent.raise_bound(incumbent.cost, "search")

    monkeypatch.setattr(line_plans, "improve", drop_a_step)
    with pytest.warns(RuntimeWarning, match="invalid routing"):
        solution = solve(5, random_pairs(5, 12, 0))
    assert (len(solution.gate_sequence), solution.lower_bound, solution.stopped) == (12, 0, "solver_failure")


@pytest.mark.usefixtures("_net")
def test_what_a_callback_raises_reaches_the_caller():
    seen = []

    def stop_later(progress):
        seen.append(progress)
        if len(seen) == 2:
            raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        solve(9, random_pairs(9, 30, 0), progress=stop_later)


def test_the_tests_run_with_the_net_off(monkeypatch):
    monkeypatch.setattr(line_plans, "improve", broken)
    with pytest.raises(OverflowError):
        solve(5, random_pairs(5, 12, 0))


def test_work_is_never_negative():
    clock, meter = Clock(1), Meter(-5)
    allowance = Allowance(clock, 10)
    clock.spent += 2 * clock.work
    meter.charge(1)
    with clock.part(0.5) as part:
        assert (clock.left, allowance.left, part.work, part.left, meter.left) == (0, 0, 0, 0, 0)


def test_a_sparse_circuit_that_overdraws_the_clock_is_routed():
    circuit = QuantumCircuit(8)
    for pair in ["01", "34", "14", "23", "17", "26", "16", "05", "07", "13"]:
        circuit.rzz(0.5, *map(int, pair))
    backend = GenericBackendV2(8, coupling_map=line(8), seed=1)
    assert_routed(circuit, transpile(circuit, backend, routing_method="nnc_best", seed_transpiler=0), line(8))
