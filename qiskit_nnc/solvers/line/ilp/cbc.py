"""Solve instances with CBC, and believe only what it has proved. This module runs in the worker process.

The published model goes straight to CBC's branch and bound. The strong model is solved in up to three stages, which
``strong/__init__`` describes, and stops as soon as one of them reaches the cutoff.
"""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import mip
from mip import OptimizationStatus as Status
from mip.cbc import INT_PARAM_NUMBER_BEFORE, INT_PARAM_STRONG_BRANCHING, cbc_set_parameter

from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.line.ilp.paper import PaperModel
from qiskit_nnc.solvers.line.ilp.strong.counts import TOLERANCE
from qiskit_nnc.solvers.line.ilp.strong.order_tree import OrderTree
from qiskit_nnc.solvers.line.ilp.strong.root import Root
from qiskit_nnc.solvers.line.ilp.strong.slots import SlotModel

# The seconds by which CBC's clock and ours may differ. Windows ticks every 16 ms.
_CLOCK_SLACK = 0.02
# The time limit that CBC gets if the deadline has already passed.
_LEAST_SECONDS = 0.01
# How far below ours CBC's cutoff lies. Costs are whole numbers, and CBC treats a cutoff at one of them erratically.
_CUTOFF_MARGIN = 0.9
# A bound of this size or more is CBC's placeholder for "none yet".
_PLACEHOLDER_BOUND = 1e9
# CBC takes its seed as a signed 32-bit integer.
_SEED_MASK = 0x7FFFFFFF


def new_model() -> mip.Model:
    """An empty CBC model that is silent, uses one thread, and stops at no gap above 0."""
    # If the solver were not named, mip would obey ``SOLVER_NAME`` and probe for other solvers.
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.threads = 1
    model.max_mip_gap = 0
    return model


def _seeded_model(instance: Instance) -> mip.Model:
    model = new_model()
    seed = (instance.seed + 1) & _SEED_MASK
    model.seed = max(1, seed)  # With 0, CBC would seed itself from the time of day.
    return model


def _tune_for_strong_model(model: mip.Model) -> None:
    """Switch off the parts of CBC that make the strong model's proofs slower.

    The cutoff does the job of CBC's heuristics, and its cuts, preprocessing and strong branching cost more than they
    gain.
    """
    cbc_set_parameter(model.solver, "heur", "off")
    model.pump_passes = 0
    model.cuts = 0
    model.clique = 0
    model.preprocess = 0
    model.lp_method = mip.LP_Method.DUAL

    # mip has no setting for strong branching.
    for parameter in (INT_PARAM_STRONG_BRANCHING, INT_PARAM_NUMBER_BEFORE):
        mip.cbc.cbclib.Cbc_setIntParam(model.solver._model, parameter, 0)


class Session:
    """Answers one instance after another.

    If an instance ends at the strong model's root, and the next is about the same problem, that one goes on from the
    cuts found so far.
    """

    def __init__(self) -> None:
        self._kept_root: Root | None = None

    def answers(self, instance: Instance) -> Iterator[Answer]:
        """Yield bounds and routings as they are found, and then the final answer."""
        seconds = math.inf if instance.seconds is None else instance.seconds
        deadline = time.monotonic() + seconds

        if instance.formulation == "paper":
            paper_model = PaperModel(_seeded_model(instance), instance)
            yield _branch_and_bound(paper_model, instance, deadline, known_bound=0)
        else:
            yield from self._strong_answers(instance, deadline)

    def _strong_answers(self, instance: Instance, deadline: float) -> Iterator[Answer]:
        root = self._take_root(instance)
        for bound in root.bounds(instance, deadline):
            yield Answer(bound, final=False)

        if instance.root_only or instance.is_closed_by(root.bound) or time.monotonic() > deadline:
            self._kept_root = root
            yield Answer(root.bound)
        else:
            yield from _close_gap(root, instance, deadline)

    def _take_root(self, instance: Instance) -> Root:
        """The kept root if it is for this problem, or else a new one. It is no longer kept, as branching alters it."""
        kept_root = self._kept_root
        self._kept_root = None
        if kept_root is not None and instance.has_problem_of(kept_root.counts.instance):
            return kept_root

        model = _seeded_model(instance)
        _tune_for_strong_model(model)
        return Root(model, instance)


def answers(instance: Instance) -> Iterator[Answer]:
    """The answers for one instance, from a model of its own."""
    return Session().answers(instance)


def _close_gap(root: Root, instance: Instance, deadline: float) -> Iterator[Answer]:
    """Run the stages after the root: branch on the gate order, and give CBC the whole model if a gap is still left."""
    may_reorder = not all(slots.is_fixed for slots in instance.slots)
    if instance.cutoff is not None and may_reorder:
        tree = OrderTree(root.counts, instance.cutoff, deadline)
        yield from _routings_from_tree(tree, instance, deadline, root.bound)
        if tree.exhausted:
            yield Answer(tree.cutoff)
            return
        if time.monotonic() > deadline:
            yield Answer(root.bound)
            return
        instance = replace(instance, cutoff=tree.cutoff)

    yield _branch_and_bound(SlotModel(root.counts), instance, deadline, known_bound=root.bound)


def _routings_from_tree(tree: OrderTree, instance: Instance, deadline: float, known_bound: int) -> Iterator[Answer]:
    """Solve each gate sequence that the tree cannot rule out, for as long as that gives cheaper routings.

    Each routing lowers the tree's cutoff.
    """
    with closing(tree.sequences()) as sequences:
        for sequence in sequences:
            answer = _solve_in_sequence(replace(instance, cutoff=tree.cutoff), sequence, deadline)
            if answer.orders is None or answer.lower_bound >= tree.cutoff:
                return
            tree.cutoff = answer.lower_bound
            yield Answer(known_bound, final=False, gate_sequence=sequence, orders=answer.orders)


def _solve_in_sequence(instance: Instance, sequence: list[int], deadline: float) -> Answer:
    """The final answer for one gate sequence. Its bound holds for that sequence only."""
    seconds = None if instance.seconds is None else deadline - time.monotonic()
    fixed_instance = replace(instance.in_sequence(sequence), seconds=seconds)
    return list(answers(fixed_instance))[-1]


def _branch_and_bound(
    formulation: PaperModel | SlotModel, instance: Instance, deadline: float, known_bound: int
) -> Answer:
    """Run CBC's branch and bound on a complete model, and return the final answer."""
    model = formulation.model
    if instance.cutoff is not None:
        model.cutoff = instance.cutoff - formulation.offset - _CUTOFF_MARGIN
    status = model.optimize(**_limits(instance, deadline))

    # A solve that is cut off can also end as "optimal" or "infeasible", so neither is a proof after the deadline.
    in_time = time.monotonic() < deadline - _CLOCK_SLACK
    bound = known_bound
    if status == Status.OPTIMAL:
        if in_time:
            bound = round(model.objective_value) + formulation.offset
    elif status in (Status.INFEASIBLE, Status.INT_INFEASIBLE):
        if in_time and instance.cutoff is not None:
            bound = instance.cutoff
    elif _has_believable_bound(model, status):
        bound = max(bound, math.ceil(model.objective_bound - TOLERANCE) + formulation.offset)

    if status in (Status.OPTIMAL, Status.FEASIBLE):
        return Answer(bound, gate_sequence=formulation.gate_sequence(), orders=formulation.orders())
    return Answer(bound)


def _limits(instance: Instance, deadline: float) -> dict[str, float]:
    """The keyword arguments of ``mip.Model.optimize`` that limit its nodes and its time."""
    limits: dict[str, float] = {}
    if instance.max_nodes:
        limits["max_nodes"] = instance.max_nodes
    if instance.seconds is not None:
        limits["max_seconds"] = max(_LEAST_SECONDS, deadline - time.monotonic())
    return limits


def _has_believable_bound(model: mip.Model, status: Status) -> bool:
    """Whether CBC stopped at one of its limits, and the ``objective_bound`` that it reports is a true bound.

    Before the first node that bound is a huge placeholder. A bound that would close the gap contradicts the status,
    which says that the search is unfinished.
    """
    if status == Status.FEASIBLE:
        closing_bound = model.objective_value
    elif status == Status.NO_SOLUTION_FOUND:
        closing_bound = min(model.cutoff, _PLACEHOLDER_BOUND)
    else:
        return False

    bound = model.objective_bound
    return bound is not None and -_PLACEHOLDER_BOUND < bound < closing_bound - TOLERANCE
