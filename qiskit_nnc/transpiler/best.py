"""What ``nnc_best`` asks for where the user sets nothing, and how much work each optimization level gets."""

import math
from collections.abc import Collection

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import SWAP_PRICE

_UNSURE_JOIN_PRICE = 2  # in other bases, a SWAP that joins a gate saves something, but how much varies
_ONE_CX_EACH = {"cx", "cz", "ecr"}
# For each level below 3, in nanoseconds: a fixed part, a part for each gate and SWAP, and the most.
_WORK = {0: (3e6, 4e3, 0.2e9), 1: (6e6, 8e3, 0.4e9), 2: (120e6, 200e3, 1.2e9)}


def best_options(options: Options, level: int, two_qubit_basis: Collection[str]) -> Options:
    """The user's options on top of the defaults for this level and these native two-qubit gates."""
    if options.formulation == "paper":
        return options
    is_ilp = options.engine == "ilp"
    # Only levels 2 and 3 merge a SWAP with the gate beside it, and the prices are those of CX and its like.
    is_priced = level >= 2 and bool(two_qubit_basis) and _ONE_CX_EACH.issuperset(two_qubit_basis)
    return options.with_defaults(
        topology="line" if is_ilp or options.line is not None else "device",
        gate_order="commute",
        objective="two_qubit_gates" if is_priced else "swaps",
        balanced="objective" not in options.chosen and not is_ilp,
        likely_join_price=_UNSURE_JOIN_PRICE if level >= 2 else SWAP_PRICE,
        effort=None if "time_limit" in options.chosen else level,
    )


def work_at_level(level: int, num_steps: int) -> float:
    """The work for a circuit whose first routing has ``num_steps`` gates and SWAPs. SABRE's time grows alike."""
    if level not in _WORK:
        return math.inf
    fixed, per_step, most = _WORK[level]
    return min(fixed + per_step * num_steps, most)
