"""Solve one instance with CBC, and believe only what it has proved. Runs in the worker process."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import mip
from mip import OptimizationStatus as Status
from mip.cbc import INT_PARAM_NUMBER_BEFORE, INT_PARAM_STRONG_BRANCHING, cbc_set_parameter

from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.line.ilp.paper import PaperModel
from qiskit_nnc.solvers.line.ilp.strong import StrongModel

_TOLERANCE = 0.01
_CLOCK_SLACK = 0.02  # seconds by which CBC's clock and ours may differ; Windows ticks every 16 ms
_PATIENCE, _PROGRESS = 12, 0.05  # cutting ends after so many rounds in which the bound rose by less


def new_model() -> mip.Model:
    """A silent CBC model. Left unnamed, mip would obey ``SOLVER_NAME`` and probe for other solvers."""
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    return model


def _tune(model: mip.Model) -> None:
    """The cutoff does the job of CBC's heuristics, and its cuts and strong branching cost more than they gain."""
    cbc_set_parameter(model.solver, "heur", "off")
    model.pump_passes = model.cuts = model.clique = model.preprocess = 0
    model.lp_method = mip.LP_Method.DUAL
    for parameter in (INT_PARAM_STRONG_BRANCHING, INT_PARAM_NUMBER_BEFORE):  # mip has no setting for these
        mip.cbc.cbclib.Cbc_setIntParam(model.solver._model, parameter, 0)


def answers(instance: Instance) -> Iterator[Answer]:
    """Bounds as they are proved, then the final answer."""
    deadline = time.monotonic() + (math.inf if instance.seconds is None else instance.seconds)
    model = new_model()
    model.seed = instance.seed + 1 & 0x7FFFFFFF or 1  # 0 would seed from the time of day
    bound = offset = 0
    built: PaperModel | StrongModel
    if instance.formulation == "paper":
        built = PaperModel(model, instance)
    else:
        built = StrongModel(model, instance)
        offset = built.offset
        _tune(model)
        for bound in _root_bounds(model, built, instance):
            yield Answer(bound, final=False)
        if instance.root_only or (instance.cutoff is not None and bound >= instance.cutoff):
            yield Answer(bound)
            return
        built.add_transitivity()
    if instance.cutoff is not None:  # costs are integers; a cutoff at one is treated erratically
        model.cutoff = instance.cutoff - offset - 0.9
    limits: dict[str, float] = {"max_nodes": instance.max_nodes} if instance.max_nodes else {}
    if instance.seconds is not None:
        limits["max_seconds"] = max(0.01, deadline - time.monotonic())
    status = model.optimize(**limits)
    # A solve that is cut off can also end as "optimal" or "infeasible", so neither is a proof after the deadline.
    in_time = time.monotonic() < deadline - _CLOCK_SLACK
    if status == Status.OPTIMAL:
        if in_time:
            bound = round(model.objective_value) + offset
    elif status in (Status.INFEASIBLE, Status.INT_INFEASIBLE):
        if instance.cutoff is not None and in_time:
            bound = instance.cutoff
    elif status in (Status.FEASIBLE, Status.NO_SOLUTION_FOUND):
        # Before the first node the bound is a huge placeholder, and any bound that would close the
        # gap contradicts the status.
        ceiling = model.objective_value if status == Status.FEASIBLE else min(model.cutoff, 1e9)
        if model.objective_bound is not None and -1e9 < model.objective_bound < ceiling - _TOLERANCE:
            bound = max(bound, math.ceil(model.objective_bound - _TOLERANCE) + offset)
    yield Answer(bound, True, *built.read()) if status in (Status.OPTIMAL, Status.FEASIBLE) else Answer(bound)


def _root_bounds(model: mip.Model, built: StrongModel, instance: Instance) -> Iterator[int]:
    """Solve the linear relaxation, add the cuts that it violates, and repeat."""
    cuts = defaultdict(list)
    for cut in sorted(instance.cuts, key=lambda cut: cut.last):
        cuts[cut.qubits].append(cut)
    # One family of cuts waits for the other to stall. Cycles are the stronger where slots are fixed.
    families: list[Callable[[], int]] = [built.add_odd_cycles, partial(built.add_window_cuts, cuts)]
    first, second = families[::-1] if any(earliest < latest for earliest, latest in instance.slots) else families
    best, stalled = -math.inf, 0
    while stalled < _PATIENCE and model.optimize(relax=True) == Status.OPTIMAL:
        value = model.objective_value
        best, stalled = (value, 0) if value > best + _PROGRESS else (best, stalled + 1)
        bound = math.ceil(value - _TOLERANCE) + built.offset
        yield bound
        if instance.cutoff is not None and bound >= instance.cutoff:
            return
        added = first()
        if stalled >= 2 or not added:
            added += second()
        if not added:
            return
