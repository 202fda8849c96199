"""Behaviour that only a fresh interpreter shows: imports, signals, orphans, parallel lists."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

LONG = """
import itertools, sys
from qiskit_nnc import solve
gates = list(itertools.combinations(range(13), 2)) * int(sys.argv[2])
solve(3, [(0, 1), (1, 2), (0, 2)])
print("started", flush=True)
paper = {"formulation": "paper", "gate_order": "fixed"} if sys.argv[1] == "ilp" else {}
try:
    solve(13, gates, engine=sys.argv[1], time_limit=600, **paper)
except KeyboardInterrupt:
    print("interrupted", flush=True)
"""
SET_UP = """
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
circuit = QuantumCircuit(4)
circuit.cx([0, 0, 0, 1, 1, 2], [1, 2, 3, 2, 3, 3])
device = {"coupling_map": CouplingMap.from_line(4), "basis_gates": ["u", "cx"], "optimization_level": 1}
"""


def run(script, folder, **environment):
    path = folder / "script.py"
    path.write_text(script)
    done = subprocess.run(
        [sys.executable, path], env=os.environ | environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_an_unrelated_transpile_loads_no_solver(tmp_path):
    script = SET_UP + "import sys; transpile(circuit, **device); print({'numba', 'mip', 'pysat'} & set(sys.modules))"
    assert run(script, tmp_path) == "set()"


def test_the_core_loads_no_qiskit_and_no_cbc(tmp_path):
    script = """
import itertools, sys, qiskit_nnc
solution = qiskit_nnc.solve(4, itertools.combinations(range(4), 2), engine="ilp")
print(solution.proof, {"qiskit", "mip"} & set(sys.modules))
"""
    assert run(script, tmp_path) == "cbc set()"  # so a parent that has loaded OR-Tools cannot clash with CBC


def test_without_cbc_nnc_works_and_nnc_ilp_says_why(tmp_path):
    script = """
print(transpile(circuit, **device, routing_method="nnc").metadata["nnc"]["swaps"])
try:
    transpile(circuit, **device, routing_method="nnc_ilp")
except Exception as error:
    print(type(error).__name__, error)
"""
    output = run(SET_UP + script, tmp_path, PMIP_CBC_LIBRARY=str(tmp_path / "libMissing.so"))
    assert output.startswith("3\nTranspilerError")
    assert "CBC could not be loaded" in output
    assert "libMissing.so" in output


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_parallel_lists_keep_their_options(start_method, tmp_path):
    script = f"""
if __name__ == "__main__":
    import multiprocessing, qiskit_nnc
    multiprocessing.set_start_method({start_method!r})
    with qiskit_nnc.options(gate_order="fixed", time_limit=100):
        for method in ("nnc", "nnc_ilp", "nnc_best"):
            for out in transpile([circuit] * 2, **device, routing_method=method, num_processes=2):
                print(*(out.metadata["nnc"][key] for key in ("swaps", "gate_order", "optimal")))
"""
    assert run(SET_UP + script, tmp_path, QISKIT_PARALLEL="TRUE").splitlines() == ["3 fixed True"] * 6


def start_long_solve(engine, folder):
    command = [sys.executable, "-c", LONG, engine, "1" if engine in ("ilp", "search") else "40"]
    process = psutil.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}
    )
    assert process.stdout.readline() == "started\n"
    time.sleep(1.5)
    return process


@pytest.mark.parametrize("engine", ["auto", "search", "heuristic", "ilp"])
def test_ctrl_c_is_answered_and_leaves_nothing(engine, tmp_path):
    with start_long_solve(engine, tmp_path) as process:
        children = process.children()
        process.send_signal(signal.SIGINT)
        sent = time.monotonic()
        assert process.stdout.readline() == "interrupted\n"
        assert time.monotonic() - sent < 3  # a second, with room for a busy machine
    assert not any(child.is_running() for child in children)
    assert not list(tmp_path.iterdir())


def test_the_worker_dies_with_its_parent(tmp_path):
    with start_long_solve("ilp", tmp_path) as process:
        (worker,) = process.children()
        process.kill()
    _, alive = psutil.wait_procs([worker], timeout=3)
    assert not alive or worker.status() == psutil.STATUS_ZOMBIE


def test_a_second_compiler_dies_with_its_parent(tmp_path):
    (tmp_path / "slow.py").write_text("import time\ndef forever():\n    time.sleep(600)\n")
    script = """
import slow
from qiskit_nnc.solvers.shared.compilation import KernelGroup
from qiskit_nnc.solvers.shared.jit import helper
def double(number):
    return 2 * number
double.__module__ = "qiskit_nnc.example"
def compile_it():
    helper(double).compile("int64(int64)")
    print("started", flush=True)
KernelGroup({compile_it: 9, slow.forever: 1}).load()
"""
    with psutil.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        assert process.stdout.readline() == "started\n"
        (compiler,) = process.children()
        process.kill()
    _, alive = psutil.wait_procs([compiler], timeout=10)
    assert not alive or compiler.status() == psutil.STATUS_ZOMBIE


def test_nothing_hangs_after_a_fork(tmp_path):
    """Each pool of Rust threads is used first, and the device is large enough for rustworkx to turn to its own."""
    script = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
import rustworkx
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_nnc import compare, options

grid = GenericBackendV2(1156, coupling_map=CouplingMap.from_grid(34, 34), seed=0)
multiprocessing.set_start_method("fork")
rustworkx.distance_matrix(grid.coupling_map.graph, parallel_threshold=1)
compare(circuit)
with ProcessPoolExecutor(1) as pool:
    print(*(row.swaps for row in compare(circuit, executor=pool).rows))
with options(restore_layout=True):
    for circuits in ([circuit], [circuit] * 2):
        routed = transpile(circuits, grid, routing_method="nnc_best", layout_method="nnc", num_processes=2)
print(len(routed))
"""
    assert run(SET_UP + script, tmp_path, QISKIT_PARALLEL="TRUE").splitlines() == ["3 3 3", "2"]
