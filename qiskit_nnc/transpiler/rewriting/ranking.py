"""Decide whether a rewritten circuit is better than the routed one.

It must have fewer two-qubit gates. It must also rank higher under a ``Balance``, which first holds it to the limits on
depth and duration that the routing had, and then weighs gates, errors and depth together.

Throughout, ``before`` is the figures of the routed circuit.
"""

from dataclasses import replace

from qiskit_nnc.model.aims import AIM_OF, Balance, Figures
from qiskit_nnc.transpiler.rewriting.candidates import Candidate
from qiskit_nnc.transpiler.rewriting.task import Task

# The factor by which the search may deepen a circuit whose routing was not ranked by a balance.
_DEFAULT_DEEPENING = 1.1


def allowed_deepening(task: Task, before: Figures) -> float:
    """The factor by which the depth can grow without passing its limit. It is at least 1."""
    balance = task.routed.balance
    if balance is None:
        return _DEFAULT_DEEPENING
    return max(1, balance.most_depth / max(1, before.depth))


def balance_for(task: Task, candidate: Candidate, before: Figures) -> Balance:
    """The balance by which a candidate ranks. One with a parity network is free of the limits on depth and duration."""
    most_gates = before.gates - 1
    if candidate.has_network or task.routed.balance is None:
        return Balance(most_gates=most_gates)
    return replace(task.routed.balance, most_gates=most_gates)


def beats_routed(task: Task, after: Figures, before: Figures, balance: Balance) -> bool:
    """Whether a rewritten circuit with the figures ``after`` is to take the routed one's place."""
    if after.gates >= before.gates:
        return False

    is_depth_the_objective = not AIM_OF[task.preset.options.objective].is_additive
    if is_depth_the_objective:
        return after.depth <= before.depth

    # The limit on gates was set just below the routed circuit's count, so it must not be held against that circuit.
    balance_for_routed = replace(balance, most_gates=before.gates)
    return balance.rank(after) < balance_for_routed.rank(before)
