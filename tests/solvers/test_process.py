"""Programs whose ``sys.executable`` is no Python: frozen ones, and those that embed the interpreter."""

import itertools
import subprocess
import sys

import pytest
from qiskit import transpile
from qiskit.transpiler import TranspilerError

from benchmarks.instances import qft, random_pairs
from qiskit_nnc import solve
from qiskit_nnc.solvers.compiling import groups
from qiskit_nnc.solvers.compiling.jit import helper
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.running.process import why_no_python
from tests.helpers import assert_routed, line

HOSTS = {
    "frozen": ("frozen", True, "sys.frozen"),
    "frozen by py2app": ("frozen", "macosx_app", "sys.frozen"),
    "empty": ("executable", "", "sys.executable is empty"),
    "none": ("executable", None, "sys.executable is empty"),
    "embedded": ("executable", "/opt/python/bin/uwsgi", "uwsgi"),
}


@pytest.fixture(params=HOSTS)
def cause(request, monkeypatch):
    """Makes this process such a program, in which starting a child fails the test. Gives what an error must say."""
    name, value, words = HOSTS[request.param]
    monkeypatch.setattr(sys, name, value, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: pytest.fail(f"started {command}"))
    return words


@pytest.mark.usefixtures("cause")
def test_everything_is_compiled_in_this_process(monkeypatch):
    results = []

    def double(number):
        return 2 * number

    def compile_it():
        helper(double).compile("int64(int64)")
        results.append("first")

    double.__module__ = "qiskit_nnc.example"
    monkeypatch.setattr(groups, "_num_cores", lambda: 4)
    groups.KernelGroup({compile_it: 9, lambda: results.append("second"): 9}).load()
    assert results == ["first", "second"]


@pytest.mark.usefixtures("cause")
def test_nnc_goes_on_without_cbc(monkeypatch):
    asked = []
    real = Worker.solve
    monkeypatch.setattr(Worker, "solve", lambda *arguments: asked.append(True) or real(*arguments))
    solution = solve(13, random_pairs(13, 18, 0), gate_order="fixed", time_limit=60)
    assert asked
    assert solution.optimal
    assert solution.swaps == 14


def test_the_ilp_names_the_cause_once_it_needs_cbc(cause):
    assert_routed(qft(2), transpile(qft(2), coupling_map=line(2), routing_method="nnc_ilp"), line(2))
    with pytest.raises(TranspilerError, match=f"CBC could not be loaded: .*{cause}.*routing_method='nnc'"):
        transpile(qft(4), coupling_map=line(4), routing_method="nnc_ilp")
    with pytest.raises(RuntimeError, match=cause):
        solve(4, itertools.combinations(range(4), 2), engine="ilp")


@pytest.mark.parametrize("name", ["python", "python3.13t", "Python", "pythonw.exe", "python_d.exe", "platform-python"])
def test_the_usual_names_of_python_are_known(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    assert why_no_python() is None


@pytest.mark.parametrize("name", ["blender", "qgis-bin.exe", "python_tool", "pythonservice.exe", "my-python"])
def test_other_programs_are_not_taken_for_python(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    assert name in why_no_python()


def test_a_link_to_python_may_have_any_name(tmp_path, monkeypatch):
    link = tmp_path / "interpreter"
    link.symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(link))
    assert why_no_python() is None
