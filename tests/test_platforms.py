"""What other platforms do to the install and to the CBC worker, on mocks."""

import itertools
import math
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numba
import pytest
from packaging.requirements import Requirement

from qiskit_nnc import solve
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.ilp import worker
from qiskit_nnc.solvers.line.ilp.engine import instance_of

K4 = list(itertools.combinations(range(4), 2))
INSTANCE = instance_of(Problem(4, ints(K4), sequential=True), Options(formulation="paper", gate_order="fixed"))


def requirements(name, platform, machine, release):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    environment = {"sys_platform": platform, "platform_machine": machine, "platform_release": release}
    named = [each for each in map(Requirement, project["dependencies"]) if each.name == name]
    return [each for each in named if each.marker is None or each.marker.evaluate(environment)]


@pytest.mark.parametrize(
    ("platform", "machine", "release", "has_wheel"),
    [
        ("linux", "x86_64", "6.8.0-23.1-generic", True),
        ("linux", "aarch64", "5.15.153.1-microsoft-standard-WSL2", True),
        ("linux", "ppc64le", "6.1.0", False),
        ("win32", "AMD64", "2022Server", True),
        ("win32", "ARM64", "11", False),
        ("darwin", "arm64", "23.6.0", False),
        ("darwin", "x86_64", "21.6.0", False),
        ("darwin", "x86_64", "24.0.0", True),
        ("darwin", "arm64", "25.2.0", True),
    ],
)
def test_cbc_is_required_only_where_it_has_a_wheel(platform, machine, release, has_wheel):
    assert bool(requirements("mip", platform, machine, release)) == has_wheel


@pytest.mark.parametrize(
    ("machine", "version", "allowed"),
    [
        ("x86_64", "0.62.1", True),
        ("x86_64", "0.63", False),
        ("arm64", numba.__version__, True),
        ("arm64", "0.69", False),
    ],
)
def test_numba_is_capped_to_what_is_tested_and_has_a_wheel(machine, version, allowed):
    assert all(version in each.specifier for each in requirements("numba", "darwin", machine, "24.0.0")) == allowed


@pytest.fixture
def mock_mip(tmp_path, monkeypatch):
    """Runs some code in the worker, in place of importing mip."""

    def install(code):
        (tmp_path / "mip.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)

    return install


def test_without_mip_auto_solves_and_ilp_says_where_it_installs(mock_mip):
    mock_mip("raise ModuleNotFoundError(\"No module named 'mip'\")")
    assert solve(4, K4).swaps == 3
    with pytest.raises(RuntimeError, match=r"No module named 'mip'.*macOS 15.*engine='auto'"):
        solve(4, K4, engine="ilp", time_limit=None)


def test_no_thread_reads_the_pipe_while_cbc_loads(mock_mip):
    mock_mip("import threading; raise ImportError([thread.name for thread in threading.enumerate()])")
    with worker.Worker() as cbc, pytest.raises(worker.CBCUnavailableError, match="MainThread") as caught:
        next(cbc.solve(INSTANCE, lambda: math.inf))
    assert "_read_requests" not in str(caught.value)


def test_a_worker_that_never_becomes_ready_is_named_without_a_time_limit(mock_mip, monkeypatch):
    mock_mip("import time; time.sleep(600)")
    monkeypatch.setattr(worker, "_MOST_LOADING_SECONDS", 0.3)
    with pytest.warns(RuntimeWarning, match="never became ready"):
        solution = solve(4, K4, engine="ilp", time_limit=None)
    assert (solution.swaps, solution.optimal, solution.stopped) == (3, False, "solver_failure")


def test_a_worker_that_is_not_ready_at_the_deadline_is_named_and_not_waited_for_again(mock_mip, monkeypatch):
    mock_mip("import time; time.sleep(600)")
    monkeypatch.setattr(worker, "_USUAL_LOADING_SECONDS", 0.1)
    deadline = time.monotonic() + 0.3
    with worker.Worker() as cbc:
        for remaining in (lambda: deadline - time.monotonic(), lambda: pytest.fail("waited again")):
            with pytest.raises(worker.WorkerFailedError, match="never became ready"):
                list(cbc.solve(INSTANCE, remaining))


@pytest.mark.parametrize(("seconds_taken", "bound"), [(1, 3), (100, 0)])
def test_optimal_is_a_proof_only_before_the_deadline(seconds_taken, bound, monkeypatch):
    cbc = pytest.importorskip("qiskit_nnc.solvers.line.ilp.cbc")
    readings = iter([0, 0, seconds_taken])
    monkeypatch.setattr(cbc, "time", type("Clock", (), {"monotonic": readings.__next__}))
    answer = list(cbc.answers(replace(INSTANCE, seconds=100)))[-1]
    assert answer.lower_bound == bound
    assert answer.orders is not None
