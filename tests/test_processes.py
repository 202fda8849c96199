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


def test_with_numbas_compiler_off_only_routing_fails_and_names_the_variable(tmp_path):
    script = """
import contextlib, io
from qiskit import qasm2
import qiskit_nnc
from qiskit_nnc.cli.main import main

for name in qiskit_nnc.__all__:
    getattr(qiskit_nnc, name)
print(transpile(circuit, **device).num_qubits)
for method in ("nnc", "nnc_ilp", "nnc_best"):
    try:
        transpile(circuit, **device, routing_method=method)
    except Exception as error:
        print(type(error).__name__, error)
try:
    qiskit_nnc.solve(3, [(0, 1), (1, 2), (0, 2)])
except RuntimeError as error:
    print("RuntimeError", error)
path = __file__ + ".qasm"
qasm2.dump(circuit, path)
for arguments in (["compile"], ["route", path], ["compare", path, "--device", "heavy-hex:3"]):
    with contextlib.redirect_stderr(io.StringIO()) as errors, contextlib.redirect_stdout(io.StringIO()):
        code = main(arguments)
    print(code, errors.getvalue().strip())
"""
    plain, *failures = run(SET_UP + script, tmp_path, NUMBA_DISABLE_JIT="1").splitlines()
    assert plain == "4"
    assert [failure.split()[0] for failure in failures] == ["TranspilerError"] * 3 + ["RuntimeError"] + ["1"] * 3
    assert all("NUMBA_DISABLE_JIT is set" in failure for failure in failures)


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
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.compiling.jit import helper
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


@pytest.mark.parametrize("is_on", [True, False])
def test_a_fork_while_another_thread_routes_has_the_users_collector_and_hears_ctrl_c(is_on, tmp_path):
    script = f"""
import gc, os, signal, threading
from qiskit_nnc import options
from qiskit_nnc.solvers.running.interrupts import interrupts_held

def fork():
    child = os.fork()
    if child == 0:
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("child", gc.isenabled(), flush=True)
        os._exit(0)
    os.waitpid(child, 0)

def fork_in_another_thread(_progress):
    if forker.ident is None:
        print("routing", gc.isenabled(), flush=True)
        with interrupts_held():
            forker.start()
            forker.join()

forker = threading.Thread(target=fork)
if not {is_on}:
    gc.disable()
with options(progress=fork_in_another_thread):
    transpile(circuit, **device, routing_method="nnc")
print("parent", gc.isenabled())
"""
    assert run(SET_UP + script, tmp_path).splitlines() == ["routing False", f"child {is_on}", f"parent {is_on}"]
