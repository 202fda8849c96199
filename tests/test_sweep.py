"""The sweep over Qiskit's circuit library: that it can see faults, and that a sample of it has none."""

import math
import os
import random
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.transpiler import CouplingMap

from benchmarks.instances import random_circuit
from benchmarks.sweep.__main__ import main
from benchmarks.sweep.cases import BOUND, UNBOUND, Case, all_cases
from benchmarks.sweep.checking import Distances, distances
from benchmarks.sweep.devices import DEVICES, KINDS
from benchmarks.sweep.figures import Figures, figures_of, first_misfit
from benchmarks.sweep.listing import forgotten_names
from benchmarks.sweep.recipes import RECIPES
from benchmarks.sweep.recipes.inputs import REALISTIC, SIZES, SMALL
from benchmarks.sweep.records import CHECKING, TRANSPILING, Record, Settings, Side, append_record, read_records
from benchmarks.sweep.running import run_case, run_cases
from benchmarks.sweep.summary import building_failures, shares
from benchmarks.sweep.verdicts import TOLERANCE, faults_of, is_fully_checked, untimed_faults, ways_it_is_worse
from benchmarks.sweep.workers import CRASHED, FINISHED, HUNG, RAISED, Worker

SEED = 1
CASES_OF_EACH_KIND = 8
AMPLE_PATIENCE = 120

CASE = Case("CXGate", SMALL, BOUND, "cx")
FIGURES = Figures(gates=100, two_qubit_depth=40, whole_depth=100, pulses=200, duration=1e-5, error=0.5)
EXACT = Distances(0, 0, 0, 0)
GOOD = Side(CHECKING, FINISHED, seconds=1, bind_seconds=0.001, figures=FIGURES, distances=EXACT)


def record_of(plain=GOOD, ours=GOOD, case=CASE):
    return Record(case, Settings(), plain, ours)


def test_every_name_of_the_library_has_a_recipe_or_a_reason():
    assert forgotten_names() == []


def test_a_name_that_qiskit_adds_is_reported(monkeypatch):
    monkeypatch.setattr(library, "new_ansatz", lambda: QuantumCircuit(1), raising=False)
    assert forgotten_names() == ["new_ansatz"]


@pytest.mark.parametrize("size", SIZES)
def test_every_recipe_builds_a_circuit_that_fits_every_device(size):
    widths = {name: recipe.circuit(size, SEED).num_qubits for name, recipe in RECIPES.items()}
    most = {SMALL: 8, REALISTIC: 20}[size]
    assert {name: width for name, width in widths.items() if not 4 <= width <= most} == {}


def test_a_circuit_with_parameters_runs_unbound_and_bound():
    cases = [case for case in all_cases(SEED, ["ecr"], [SMALL]) if case.recipe in ("CRXGate", "CXGate")]
    num_parameters = {(case.recipe, case.binding): case.circuit(SEED).num_parameters for case in cases}
    assert num_parameters == {("CRXGate", UNBOUND): 4, ("CRXGate", BOUND): 0, ("CXGate", BOUND): 0}


def test_pulses_leave_out_z_rotations_and_measurements():
    circuit = QuantumCircuit(3, 1)
    circuit.u(0, 0.1, 0.2, 0)
    circuit.u(Parameter("tilt"), 0, 0, 0)
    circuit.t(1)
    circuit.sx(1)
    circuit.cx(0, 1)
    circuit.cx(0, 2)
    circuit.measure(2, 0)
    assert figures_of(circuit, DEVICES["u-cx"]) == Figures(2, 2, 5, pulses=2, duration=None, error=None)
    assert first_misfit(circuit, DEVICES["u-cx"]) == "t on [1]"
    assert first_misfit(circuit, DEVICES["bare"]) == "cx on [0, 1]"


def routed_on_a_large_device(circuit):
    """The qubits are set apart, so that SWAPs move ancillas too."""
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_grid(12, 13),
        basis_gates=["cz", "rz", "sx", "x"],
        initial_layout=[70, 72, 84, 86],
        optimization_level=1,
        seed_transpiler=SEED,
    )


@pytest.fixture
def original():
    return random_circuit(4, 12, SEED)


@pytest.fixture
def routed(original):
    return routed_on_a_large_device(original)


def test_the_check_passes_a_right_circuit(original, routed):
    assert max(distances(original, routed, SEED)) < 1e-6


def test_the_check_catches_a_small_wrong_rotation(original, routed):
    routed.rz(0.01, routed.layout.final_index_layout()[0])
    assert min(distances(original, routed, SEED)) > TOLERANCE


def test_the_check_catches_a_wrong_layout(original, routed):
    routed.layout.final_layout.swap(*routed.layout.final_index_layout()[:2])
    assert min(distances(original, routed, SEED)) > 0.1


def test_the_check_catches_a_disturbed_ancilla(original, routed):
    routed.z(0)
    assert distances(original, routed, SEED).any_state > 0.1


def test_the_check_catches_a_wrong_phase_and_tells_it_apart(original, routed):
    routed.global_phase += 0.01
    found = distances(original, routed, SEED)
    assert found.any_state == pytest.approx(0.01, rel=1e-3)
    assert found.any_state_up_to_phase < 1e-6


def test_the_check_follows_measurements_and_resets(original):
    def measured(first_clbit, second_clbit, reset_qubit):
        circuit = QuantumCircuit(4, 2).compose(original)
        circuit.measure([0, 1], [first_clbit, second_clbit])
        circuit.reset(reset_qubit)
        return circuit.compose(original)

    routed = routed_on_a_large_device(measured(0, 1, reset_qubit=2))
    assert max(distances(measured(0, 1, reset_qubit=2), routed, SEED)) < 1e-6
    assert min(distances(measured(1, 0, reset_qubit=2), routed, SEED)) > 10 * TOLERANCE
    assert min(distances(measured(0, 1, reset_qubit=3), routed, SEED)) > 10 * TOLERANCE


RAISES = Side(TRANSPILING, RAISED, "no way")
HANGS = Side(TRANSPILING, HUNG, "no answer")
LOSES_THE_PHASE = replace(GOOD, distances=Distances(1, 0, 1, 0))
IS_UNRELATED = replace(GOOD, distances=Distances(1, 1, 1, 1))


@pytest.mark.parametrize(
    ("plain", "ours", "fault"),
    [
        (GOOD, RAISES, "raised while transpiling (no way)"),
        (GOOD, HANGS, "hung while transpiling (no answer)"),
        (RAISES, HANGS, "hung while transpiling (no answer)"),
        (GOOD, LOSES_THE_PHASE, "wrong operator: off by 1.0e+00 on any state, and plain by 0.0e+00"),
        (
            LOSES_THE_PHASE,
            IS_UNRELATED,
            "wrong operator: off by 1.0e+00 on any state up to phase, and plain by 0.0e+00",
        ),
        (GOOD, replace(GOOD, misfit="cx on [0, 2]"), "the device cannot run cx on [0, 2]"),
        (GOOD, replace(GOOD, routing_seconds=11), "routing took 11.0 s, with a limit of 10 s"),
        (GOOD, replace(GOOD, bind_seconds=0.0031), "binding takes 3.10 ms, and plain's 1.00 ms"),
    ],
)
def test_a_fault_is_named(plain, ours, fault):
    assert faults_of(record_of(plain, ours)) == [fault]


@pytest.mark.parametrize(
    ("plain", "ours"),
    [
        (RAISES, RAISES),
        (HANGS, HANGS),
        (RAISES, GOOD),
        (LOSES_THE_PHASE, LOSES_THE_PHASE),
        (GOOD, replace(GOOD, routing_seconds=10.2, bind_seconds=0.0029)),
    ],
)
def test_what_plain_does_too_or_the_manual_allows_is_no_fault(plain, ours):
    assert faults_of(record_of(plain, ours)) == []


@pytest.mark.parametrize(
    ("changes", "ways"),
    [
        ({"two_qubit_depth": 45, "whole_depth": 125, "pulses": 220}, []),
        ({"gates": 101}, ["gates 101 for 100"]),
        ({"two_qubit_depth": 47}, ["two-qubit depth 47 for 40"]),
        ({"whole_depth": 126}, ["whole depth 126 for 100"]),
        ({"pulses": 230}, ["gates + pulses/10 123.0 for 120.0"]),
        ({"error": math.inf}, ["it uses a dead qubit or coupler"]),
    ],
)
def test_what_is_worse_than_plain(changes, ways):
    ours = replace(GOOD, figures=FIGURES._replace(**changes))
    assert list(ways_it_is_worse(record_of(ours=ours))) == ways


def test_figures_are_compared_only_with_a_plain_result_that_can_run():
    ours = replace(GOOD, figures=FIGURES._replace(gates=150))
    assert shares([record_of(GOOD, ours)], "two-qubit gates") == {CASE.name: 1.5}
    unrouted = record_of(replace(GOOD, misfit="ccx on [0, 1, 2]"), ours)
    assert shares([unrouted], "two-qubit gates") == {}
    assert list(ways_it_is_worse(unrouted)) == []


def tell_id():
    yield os.getpid()


def hang():
    """Like Qiskit's hangs, this keeps the interpreter's lock, so no signal handler or thread can run."""
    yield os.getpid()
    sum(range(10**18))


def crash():
    yield os.getpid()
    os._exit(3)


def fail():
    yield os.getpid()
    raise ValueError("no\nway")


def test_a_worker_is_kept_after_an_error_and_replaced_after_a_crash_or_a_hang():
    with Worker() as worker:
        first_ids = worker.run(tell_id, (), AMPLE_PATIENCE).yielded

        failed = worker.run(fail, (), AMPLE_PATIENCE)
        assert failed.yielded == first_ids
        assert failed.ending.how == RAISED
        assert failed.ending.message.endswith(": no way")

        assert worker.run(crash, (), AMPLE_PATIENCE) == (first_ids, (CRASHED, "exit code 3"))

        [second_id] = worker.run(tell_id, (), AMPLE_PATIENCE).yielded
        assert worker.run(hang, (), 0.5).ending == (HUNG, "no answer in 0.5 s")
        assert not psutil.pid_exists(second_id)

        [third_id] = worker.run(tell_id, (), AMPLE_PATIENCE).yielded
    assert not psutil.pid_exists(third_id)


class WorkerOnWhichOursHangs(Worker):
    def run(self, job, arguments, patience):
        *_, method = arguments
        if method is None:
            return super().run(job, arguments, patience)
        super().run(tell_id, (), patience)
        return super().run(hang_while_transpiling, (), 2)


def hang_while_transpiling():
    yield Side(step=TRANSPILING)
    sum(range(10**18))


def test_a_hang_of_ours_is_reported_beside_plains_figures():
    with WorkerOnWhichOursHangs() as worker:
        record = run_case(worker, CASE._replace(device="u-cx"), Settings(), AMPLE_PATIENCE)
    assert record.plain.figures.gates > 0
    assert faults_of(record) == ["hung while transpiling (no answer in 2 s)"]


PARENT_OF_A_HANGING_WORKER = """
from benchmarks.sweep.workers import Worker
Worker().run(exec, ("import os; print(os.getpid(), flush=True); sum(range(10**18))",), 600)
"""


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
def test_a_hanging_worker_ends_with_a_parent_that_is_killed():
    command = [sys.executable, "-c", PARENT_OF_A_HANGING_WORKER]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + AMPLE_PATIENCE
    while not has_ended(worker):
        if time.monotonic() > deadline:
            worker.kill()
            pytest.fail("the worker outlived its parent")
        time.sleep(0.05)


def test_a_results_file_is_resumed_and_summarised(tmp_path, capsys):
    path = tmp_path / "results.jsonl"
    earlier = record_of(ours=RAISES, case=CASE._replace(device="iswap"))
    append_record(path, earlier)
    with path.open("a") as file:
        file.write('{"case": "cut sho')
    flags = ["--results", str(path), "--match", "^CXGate/small", "--devices", "iswap", "u-cx", "--processes", "1"]

    assert main(flags) == 1
    printed = capsys.readouterr().out
    assert "== u-cx: 1 cases, 0 with faults" in printed
    assert "== faults: 1\nCXGate/small/bound/iswap: raised while transpiling (no way)" in printed
    assert len(read_records(path)) == 2
    assert read_records(path)[earlier.case] == earlier

    assert main(["--results", str(path), "--summarise"]) == 1
    assert capsys.readouterr().out == printed
    with pytest.raises(SystemExit, match="name another file"):
        main([*flags, "--level", "1"])


def sample():
    small = list(all_cases(SEED, sizes=[SMALL]))
    rng = random.Random(SEED)
    for kind in KINDS:
        yield from rng.sample([case for case in small if DEVICES[case.device].kind == kind], CASES_OF_EACH_KIND)


def test_a_sample_of_the_sweep_has_no_fault():
    records = list(run_cases(list(sample()), Settings(seed=SEED), AMPLE_PATIENCE, num_processes=1))
    faults = {record.case.name: [*untimed_faults(record), *building_failures(record)] for record in records}
    assert {name: own for name, own in faults.items() if own} == {}
    assert sum(map(is_fully_checked, records)) > 0.75 * len(records)
