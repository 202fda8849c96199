"""Solve instances with CBC, and believe only what it has proved. Runs in the worker process."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import mip
from mip import OptimizationStatus as Status
from mip.cbc import INT_PARAM_NUMBER_BEFORE, INT_PARAM_STRONG_BRANCHING, cbc_set_parameter

from qiskit_nnc.solvers.line.ilp.counts import TOLERANCE
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.line.ilp.order_tree import OrderTree
from qiskit_nnc.solvers.line.ilp.paper import PaperModel
from qiskit_nnc.solvers.line.ilp.root import Root
from qiskit_nnc.solvers.line.ilp.slots import SlotModel

_CLOCK_SLACK = 0.02  # seconds by which CBC's clock and ours may differ; Windows ticks every 16 ms


def new_model() -> mip.Model:
    """A silent CBC model. Left unnamed, mip would obey ``SOLVER_NAME`` and probe for other solvers."""
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    return model


def _seeded_model(instance: Instance) -> mip.Model:
    model = new_model()
    model.seed = instance.seed + 1 & 0x7FFFFFFF or 1  # 0 would seed from the time of day
    return model


def _tuned(model: mip.Model) -> mip.Model:
    """The cutoff does the job of CBC's heuristics, and its cuts and strong branching cost more than they gain."""
    cbc_set_parameter(model.solver, "heur", "off")
    model.pump_passes = model.cuts = model.clique = model.preprocess = 0
    model.lp_method = mip.LP_Method.DUAL
    for parameter in (INT_PARAM_STRONG_BRANCHING, INT_PARAM_NUMBER_BEFORE):  # mip has no setting for these
        mip.cbc.cbclib.Cbc_setIntParam(model.solver._model, parameter, 0)
    return model


class Session:
    """Answers one instance after another, and keeps a relaxation for as long as they are about its problem."""

    def __init__(self) -> None:
        self._root: Root | None = None

    def answers(self, instance: Instance) -> Iterator[Answer]:
        """Bounds as they are proved, then the final answer."""
        deadline = time.monotonic() + (math.inf if instance.seconds is None else instance.seconds)
        if instance.formulation == "paper":
            model = _seeded_model(instance)
            yield _branch(model, PaperModel(model, instance), instance, deadline)
            return
        root, self._root = self._root, None
        if root is None or not instance.has_problem_of(root.counts.instance):
            root = Root(_tuned(_seeded_model(instance)), instance)
        for bound in root.bounds(instance, deadline):
            yield Answer(bound, final=False)
        if instance.root_only or instance.is_closed_by(root.bound) or time.monotonic() > deadline:
            self._root = root
            yield Answer(root.bound)
        else:
            yield from _close(root, instance, deadline)


def answers(instance: Instance) -> Iterator[Answer]:
    """The answers for one instance, from a model of its own."""
    return Session().answers(instance)


def _close(root: Root, instance: Instance, deadline: float) -> Iterator[Answer]:
    """Branch on the gate order, and give CBC the slots if that leaves the gap open."""
    counts = root.counts
    if instance.cutoff is not None and any(earliest < latest for earliest, latest in instance.slots):
        tree = OrderTree(counts, instance.cutoff, deadline)
        with closing(tree.sequences()) as sequences:
            for sequence in sequences:
                found = _solve_in_sequence(replace(instance, cutoff=tree.cutoff), sequence, deadline)
                if found.orders is None or found.lower_bound >= tree.cutoff:
                    break
                tree.cutoff = found.lower_bound
                yield Answer(root.bound, False, sequence, found.orders)
        if tree.exhausted or time.monotonic() > deadline:
            yield Answer(tree.cutoff if tree.exhausted else root.bound)
            return
        instance = replace(instance, cutoff=tree.cutoff)
    yield _branch(counts.model, SlotModel(counts), instance, deadline, root.bound, counts.offset)


def _solve_in_sequence(instance: Instance, sequence: list[int], deadline: float) -> Answer:
    """The final answer for one gate sequence. Its bound holds for that sequence only."""
    seconds = None if instance.seconds is None else deadline - time.monotonic()
    *_, answer = answers(replace(instance.in_sequence(sequence), seconds=seconds))
    return answer


def _branch(
    model: mip.Model,
    built: PaperModel | SlotModel,
    instance: Instance,
    deadline: float,
    bound: int = 0,
    offset: int = 0,
) -> Answer:
    """Run CBC's branch and bound on a complete model, whose cost is its objective plus ``offset``."""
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
        if model.objective_bound is not None and -1e9 < model.objective_bound < ceiling - TOLERANCE:
            bound = max(bound, math.ceil(model.objective_bound - TOLERANCE) + offset)
    return Answer(bound, True, *built.read()) if status in (Status.OPTIMAL, Status.FEASIBLE) else Answer(bound)
