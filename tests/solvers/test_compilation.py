import signal
import time
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from llvmlite.binding import ExecutionEngine
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap

from qiskit_nnc.cli.main import main
from qiskit_nnc.solvers.compiling import cache
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.compiling.jit import helper, kernel, on_compiling
from qiskit_nnc.solvers.kernels import first_kernels
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import SetupError


def compile_afresh():
    def double(number):
        return 2 * number

    double.__module__ = "qiskit_nnc.example"
    helper(double).compile("int64(int64)")
    time.sleep(0.2)


def test_compiling_within_a_part_is_charged_to_no_clock(caplog):
    whole, group = Clock(60), KernelGroup({compile_afresh: 1})
    with whole.part(0.5) as outer, outer.part(0.5) as inner:
        clocks = (whole, outer, inner)
        before = [(clock.started, clock.deadline) for clock in clocks]
        group.load(inner)
        group.load(inner)
        KernelGroup({lambda: compile_afresh(): 1}).load(inner)
    pause = whole.started - before[0][0]
    assert pause >= 0.2
    for clock, (started, deadline) in zip(clocks, before, strict=True):
        assert (clock.started - started, clock.deadline - deadline) == pytest.approx((pause, pause))
    assert caplog.text.count("is compiling") == 1


def test_a_group_loads_once_and_loading_alone_is_charged(caplog):
    calls, clock = [], Clock(60)
    group = KernelGroup({lambda: calls.append("own"): 1, lambda: calls.append("others"): 1})
    deadline = clock.deadline
    group.load(clock)
    group.load(clock)
    assert (calls, clock.deadline, caplog.text) == (["own", "others"], deadline, "")


def test_an_interrupted_load_is_tried_again():
    calls = []

    def interrupted_once():
        calls.append("call")
        if len(calls) == 1:
            raise KeyboardInterrupt

    group = KernelGroup({interrupted_once: 1})
    with pytest.raises(KeyboardInterrupt):
        group.load()
    group.load()
    assert len(calls) == 2


def triple(number):
    return 3 * number


@pytest.fixture
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    monkeypatch.setattr(cache, "used", set())


@pytest.mark.usefixtures("_empty_cache")
@pytest.mark.parametrize(
    ("is_cached", "callback"),
    [(False, 1), (False, 2), (True, 1)],
    ids=["asking for code", "handing over code", "loading"],
)
def test_ctrl_c_in_a_callback_from_llvm_is_raised_and_the_kernel_works_later(is_cached, callback, monkeypatch):
    """Both of llvmlite's callbacks look up their module, so that is where the signal is sent."""
    kernel(lambda: 0)()  # Numba compiles some code of its own at first
    if is_cached:
        kernel(triple)(1)
    find_module = ExecutionEngine._find_module_ptr
    calls = []

    def find_and_interrupt(engine, pointer):
        calls.append(pointer)
        if len(calls) == callback:
            signal.raise_signal(signal.SIGINT)
        return find_module(engine, pointer)

    monkeypatch.setattr(ExecutionEngine, "_find_module_ptr", find_and_interrupt)
    tripled = kernel(triple)
    with pytest.raises(KeyboardInterrupt):
        tripled(5)
    assert tripled(5) == 15
    reloaded = kernel(triple)
    assert reloaded(7) == 21
    assert reloaded.stats.cache_hits


@pytest.mark.usefixtures("_empty_cache")
def test_ctrl_c_does_not_wait_for_the_rest_of_a_kernels_helpers():
    first = helper(triple)
    second = helper(triple)
    both = kernel(lambda number: second(first(number)))
    begun = []

    def interrupt_the_first_helper(module):
        begun.append(module)
        if len(begun) == 2:
            signal.raise_signal(signal.SIGINT)

    with on_compiling(interrupt_the_first_helper), pytest.raises(KeyboardInterrupt):
        both(1)
    assert not second.signatures
    assert both(1) == 9


@pytest.mark.usefixtures("_empty_cache")
def test_switching_numbas_compiler_off_after_the_import_is_named_too(monkeypatch):
    tripled = kernel(triple)
    numba.core.config.reload_config()  # or else a change to the environment could undo the next line
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", 1)
        with pytest.raises(SetupError, match="NUMBA_DISABLE_JIT"):
            tripled(5)
    assert tripled(5) == 15


def test_the_command_compiles_everything_and_says_where(capsys, monkeypatch):
    monkeypatch.setattr(cache, "unsaved", set())
    monkeypatch.setattr(cache, "used", {Path("somewhere")})
    assert main(["compile"]) == 0
    assert "somewhere" in capsys.readouterr().out
    monkeypatch.setattr(cache, "unsaved", {"a kernel"})
    assert main(["compile"]) == 1
    assert "writable" in capsys.readouterr().err


def test_the_first_example_needs_neither_the_lines_engines_nor_the_exact_search(monkeypatch):
    loaded, real = set(), KernelGroup.load
    monkeypatch.setattr(KernelGroup, "load", lambda group, clock=None: loaded.update(group.jobs) or real(group, clock))
    backend = GenericBackendV2(19, coupling_map=CouplingMap.from_heavy_hex(3), seed=0)
    transpile(synth_qft_full(6, do_swaps=False), backend, routing_method="nnc_best")
    assert loaded == first_kernels(on_graph=True, rewrites=True).jobs.keys()


class Inner(NamedTuple):
    values: np.ndarray
    is_doubled: bool


class Outer(NamedTuple):
    offset: int
    inner: Inner
    totals: np.ndarray


@helper
def add_up(inner, totals):
    for value in inner.values:
        totals[0] += value * (1 + inner.is_doubled)
    return totals[0]


def test_a_kernel_reads_nested_tables_and_sees_writes_through_any_name(monkeypatch):
    monkeypatch.setattr(cache, "folders", list)
    monkeypatch.setattr(cache, "unsaved", set())
    total = kernel(lambda outer: outer.offset + add_up(outer.inner, outer.totals))
    values = np.array([1, 2, 3])
    assert total(Outer(100, Inner(values, True), np.zeros(1, dtype=np.int64))) == 112
    assert total(Outer(0, Inner(values, False), values[2:])) == 12
    assert "qiskit_nnc.table" in str(total.signatures)
