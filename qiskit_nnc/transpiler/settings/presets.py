"""What each routing method asks for where the user sets nothing, and how much work each optimization level gets.

Work is a deterministic count of effort, in which one unit is about a nanosecond.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qiskit.transpiler import Target

from qiskit_nnc.model.options import Options

METHODS = ("nnc", "nnc_ilp", "nnc_best")
"""The values of ``routing_method`` that this package provides."""

DEFAULT_LEVEL = 2
"""The optimization level that is assumed where none is given."""

# From this level on, Qiskit merges a SWAP with the gate beside it, and ``nnc_best`` may rewrite without being asked.
_FIRST_MERGING_LEVEL = 2

# The two-qubit gates that cost exactly one CX, which is the unit in which gates are priced.
_GATES_LIKE_CX = {"cx", "cz", "ecr"}

# Rewriting is on by default for a device with one of these.
_CLIFFORD_ENTANGLERS = {*_GATES_LIKE_CX, "cy", "iswap"}

# A shorter time limit than this leaves room only for a layout and a few passes from it.
_RUSHED_SECONDS = 0.12


class _RoutingWork(NamedTuple):
    """The work of routing: a ``fixed`` part and a part for each gate and SWAP, but no more than ``most`` in all."""

    fixed: float
    per_step: float
    most: float


class _RewritingWork(NamedTuple):
    """The same for rewriting, with a part for each rotation and a part for each two-qubit gate."""

    fixed: float
    per_rotation: float
    per_gate: float
    most: float


# Level 3 has no entry, since only the time limit bounds its work.
_ROUTING_WORK_AT_LEVEL = {
    0: _RoutingWork(fixed=3e6, per_step=4e3, most=0.2e9),
    1: _RoutingWork(fixed=10e6, per_step=12e3, most=0.4e9),
    2: _RoutingWork(fixed=85e6, per_step=200e3, most=1.2e9),
}

# This holds at every level below 3.
_REWRITING_WORK = _RewritingWork(fixed=20e6, per_rotation=250e3, per_gate=15e3, most=1.5e9)


@dataclass(frozen=True)
class Preset:
    """The user's options on top of a routing method's defaults, and what else the method decides.

    Attributes:
        options: the options that are in force.
        level: the optimization level of the stages around the pass.
        is_balanced: whether routings rank by gates, depth and errors together, and not by their cost alone.
        effort_level: the optimization level that sets the work. With ``None`` or 3, only the time limit bounds it.
        rewrites: whether the routed circuit may be replaced by an equal one with fewer gates.
        routing_work_share: the share of the level's work that routing gets. It is below 1 where rewriting is likely
            to make better use of the time.
    """

    options: Options
    level: int = DEFAULT_LEVEL
    is_balanced: bool = False
    effort_level: int | None = None
    rewrites: bool = False
    routing_work_share: float = 1

    @property
    def is_on_graph(self) -> bool:
        """Whether the call is likely to need the engines for graphs, and not those for a line."""
        return self.is_balanced or self.options.topology == "device" or self.options.objective == "depth"

    @property
    def is_reusable(self) -> bool:
        """Whether an earlier result may be used again. It may not with a progress callback, which would get no call."""
        return self.options.progress is None

    @property
    def is_rushed(self) -> bool:
        """Whether ``nnc_best`` has so short a time limit that it can only find a layout and make a few passes."""
        time_limit = self.options.time_limit
        return self.is_balanced and time_limit is not None and time_limit < _RUSHED_SECONDS

    @property
    def has_long_search(self) -> bool:
        """Whether ``nnc_best`` may go on for its whole time limit, as at level 3."""
        return self.is_balanced and self.effort_level not in _ROUTING_WORK_AT_LEVEL

    def with_options(self, **changes: Any) -> "Preset":
        """A copy with other options. They do not count as chosen by the user."""
        return replace(self, options=replace(self.options, **changes))

    def routing_work(self, num_steps: int) -> float:
        """The most work for routing a circuit whose first routing has ``num_steps`` gates and SWAPs.

        It grows with the steps because SABRE's time does too.
        """
        if self.effort_level not in _ROUTING_WORK_AT_LEVEL:
            return math.inf
        work = _ROUTING_WORK_AT_LEVEL[self.effort_level]
        return self.routing_work_share * min(work.fixed + work.per_step * num_steps, work.most)

    def rewriting_work(self, num_rotations: int, num_gates: int) -> float:
        """The most work for rewriting a routed circuit with so many rotations and two-qubit gates."""
        if self.effort_level not in _ROUTING_WORK_AT_LEVEL:
            return math.inf
        work = _REWRITING_WORK
        return min(work.fixed + work.per_rotation * num_rotations + work.per_gate * num_gates, work.most)


def preset_for(method: str, options: Options, level: int, target: Target | None) -> Preset:
    """The preset of one of the ``METHODS``. Raises ``ValueError`` if that method cannot take the options."""
    if method == "nnc_ilp":
        return Preset(options.updated(engine="ilp"), level, rewrites=bool(options.rewrite))
    if method == "nnc" or options.formulation == "paper":
        return Preset(options, level, rewrites=bool(options.rewrite))

    native_gates = _two_qubit_gates_of(target)
    return Preset(
        options=_with_defaults_of_best(options, level, native_gates),
        level=level,
        is_balanced="objective" not in options.chosen and options.engine != "ilp",
        effort_level=None if "time_limit" in options.chosen else level,
        rewrites=_best_rewrites(options, level, native_gates),
    )


def _two_qubit_gates_of(target: Target | None) -> set[str]:
    """The names of a target's two-qubit operations."""
    if target is None:
        return set()
    names = set()
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        has_any_width = isinstance(operation, type)  # a target lists control flow by its class
        if not has_any_width and operation.num_qubits == 2:
            names.add(name)
    return names


def _with_defaults_of_best(options: Options, level: int, native_gates: set[str]) -> Options:
    """The options with the defaults of ``nnc_best`` for those that the user has not set."""
    needs_a_line = options.engine == "ilp" or options.line is not None
    options = options.with_defaults(topology="line" if needs_a_line else "device")
    if options.keep_gates:
        return options

    # The count of two-qubit gates is only right where Qiskit merges SWAPs with gates, into CX or its like.
    can_count_gates = level >= _FIRST_MERGING_LEVEL and bool(native_gates) and native_gates <= _GATES_LIKE_CX
    objective = "two_qubit_gates" if can_count_gates else "swaps"
    return options.with_defaults(gate_order="commute", objective=objective)


def _best_rewrites(options: Options, level: int, native_gates: set[str]) -> bool:
    """Whether ``nnc_best`` rewrites. By default it does not for a user who has said what kind of routing to find."""
    if options.rewrite is not None:
        return options.rewrite
    is_left_to_us = options.chosen.isdisjoint(("objective", "gate_order", "engine")) and not options.keep_gates
    has_clifford_entangler = not native_gates.isdisjoint(_CLIFFORD_ENTANGLERS)
    return level >= _FIRST_MERGING_LEVEL and has_clifford_entangler and is_left_to_us
