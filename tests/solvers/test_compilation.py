import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap

from qiskit_nnc.cli.main import main
from qiskit_nnc.solvers.kernels import first_kernels
from qiskit_nnc.solvers.shared import cache
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.compilation import KernelGroup
from qiskit_nnc.solvers.shared.jit import helper, kernel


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
