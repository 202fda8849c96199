"""What each routing method asks for where the user sets nothing, and how much work each optimization level gets."""

import math
from dataclasses import dataclass, replace
from typing import Any

from qiskit.transpiler import Target

from qiskit_nnc.model.options import Options

METHODS = ("nnc", "nnc_ilp", "nnc_best")
DEFAULT_LEVEL = 2

_RUSHED_SECONDS = 0.12
_ONE_CX_EACH = {"cx", "cz", "ecr"}
# For each level below 3, in nanoseconds: a fixed part, a part for each gate and SWAP, and the most.
_WORK = {0: (3e6, 4e3, 0.2e9), 1: (10e6, 12e3, 0.4e9), 2: (85e6, 200e3, 1.2e9)}

_REWRITING_WORK = (20e6, 250e3, 15e3, 1.5e9)  # the same below level 3, with a part for each rotation and each gate


@dataclass(frozen=True)
class Preset:
    """The user's options on top of a method's own, and what else the method decides.

    Attributes:
        level: the optimization level of the stages around the pass.
        is_balanced: routings rank by a ``Balance``.
        effort: the level that sets the work, if the time limit does not.
        rewrites: the routed circuit may be replaced by an equal one with fewer gates.
        routing_share: of the level's work, where rewriting is to get the rest.
    """

    options: Options
    level: int = DEFAULT_LEVEL
    is_balanced: bool = False
    effort: int | None = None
    rewrites: bool = False
    routing_share: float = 1

    @property
    def is_on_graph(self) -> bool:
        """Whether it is likely to need the engines for graphs, and not the line's."""
        options = self.options
        return self.is_balanced or options.topology == "device" or options.objective == "depth"

    @property
    def is_reusable(self) -> bool:
        """A result that is reused would report no progress."""
        return self.options.progress is None

    def with_options(self, **changes: Any) -> "Preset":
        return replace(self, options=replace(self.options, **changes))

    def most_work(self, num_steps: int) -> float:
        """For a circuit whose first routing has ``num_steps`` gates and SWAPs. SABRE's time grows alike."""
        if self.effort not in _WORK:
            return math.inf
        fixed, per_step, most = _WORK[self.effort]
        return self.routing_share * min(fixed + per_step * num_steps, most)

    def rewriting_work(self, num_rotations: int, num_gates: int) -> float:
        """For a routed circuit with so many rotations and two-qubit gates."""
        if self.effort not in _WORK:
            return math.inf
        fixed, per_rotation, per_gate, most = _REWRITING_WORK
        return min(fixed + per_rotation * num_rotations + per_gate * num_gates, most)

    @property
    def is_rushed(self) -> bool:
        """Whether the time limit leaves room only for a layout and a few passes from it."""
        return self.is_balanced and self.options.time_limit is not None and self.options.time_limit < _RUSHED_SECONDS

    @property
    def has_long_search(self) -> bool:
        """Whether ``nnc_best`` may go on for its whole time limit, as at level 3."""
        return self.is_balanced and self.effort not in _WORK

    def hurried(self) -> "Preset":
        return replace(self, effort=0)


def preset_for(method: str, options: Options, level: int, target: Target | None) -> Preset:
    if method == "nnc_ilp":
        return Preset(options.updated(engine="ilp"), level, rewrites=bool(options.rewrite))
    if method == "nnc" or options.formulation == "paper":
        return Preset(options, level, rewrites=bool(options.rewrite))
    operations = [] if target is None else [(name, target.operation_from_name(name)) for name in target.operation_names]
    basis = {name for name, operation in operations if not isinstance(operation, type) and operation.num_qubits == 2}
    # Only levels 2 and 3 merge a SWAP with the gate beside it, and the prices are those of CX and its like.
    is_priced, is_ilp = level >= 2 and bool(basis) and _ONE_CX_EACH.issuperset(basis), options.engine == "ilp"
    with_defaults = options.with_defaults(topology="line" if is_ilp or options.line is not None else "device")
    if not options.keep_gates:
        objective = "two_qubit_gates" if is_priced else "swaps"
        with_defaults = with_defaults.with_defaults(gate_order="commute", objective=objective)
    is_balanced = "objective" not in options.chosen and not is_ilp
    is_left_to_us = options.chosen.isdisjoint(("objective", "gate_order", "engine")) and not options.keep_gates
    rewrites = (
        level >= 2 and not _ONE_CX_EACH.isdisjoint(basis) and is_left_to_us
        if options.rewrite is None
        else options.rewrite
    )
    return Preset(with_defaults, level, is_balanced, None if "time_limit" in options.chosen else level, rewrites)
