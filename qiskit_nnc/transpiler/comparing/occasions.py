"""Decide whether a result is held against that of a plain ``transpile``, which takes about twice that call's time."""

from collections.abc import Iterable

from qiskit.circuit import ParameterExpression

from qiskit_nnc.transpiler.reading.instructions import Kind
from qiskit_nnc.transpiler.steps.job import Job, Outcome

# A result is far ahead if it has at most these shares of the two-qubit gates and depth of the routing that it replaced.
_FAR_AHEAD_GATES_SHARE = 0.85
_FAR_AHEAD_DEPTH_SHARE = 0.9
# It needs this share of the gates where the figures of that routing are only rough.
_FAR_AHEAD_GATES_SHARE_IF_ROUGH = 0.7

# A routing is far ahead if it saves this many of SABRE's SWAPs for each of its own two-qubit gates, and so many more.
_FAR_AHEAD_SWAPS_PER_GATE = 0.04
_FAR_AHEAD_SWAPS = 3

# No longer circuit is compared. Chance matters less the longer a circuit is, and time matters more.
_MOST_INSTRUCTIONS = 10_000

# Neither is one with more unbound angles than this. Qiskit's time for the global phase grows with their square.
_MOST_SYMBOLIC_ANGLES = 1000

# A comparison is expected to take this long for each instruction and each of SABRE's SWAPs, with a wide margin.
_SECONDS_PER_STEP = 400e-6


def may_compare(job: Job) -> bool:
    """Whether Qiskit's own routing would be a fair answer to the call, and can be made again.

    That is so under the defaults of ``nnc_best``, where rewriting is on.
    """
    options = job.options
    is_left_to_us = job.preset.is_balanced and job.preset.rewrites and job.preset.level >= 2
    is_confined = options.topology == "line" or options.qubits is not None or options.restore_layout
    has_qiskits_layout = job.arrival.has_layout or job.arrival.pinned
    if not is_left_to_us or is_confined or not has_qiskits_layout or job.must_stay:
        return False

    instructions = job.block.instructions
    if not job.block.pairs or len(instructions) > _MOST_INSTRUCTIONS:
        return False
    for instruction in instructions:
        has_variables = instruction.classical != instruction.clbits
        if instruction.kind not in (Kind.PLAIN, Kind.GATE) or has_variables:
            return False
    return True


def is_in_doubt(job: Job, outcome: Outcome) -> bool:
    """Whether an outcome is not clearly as good as Qiskit's own. Its operations must be a list."""
    result = outcome.result
    if result.replaced_figures is not None and result.figures is not None:
        gates_share = _FAR_AHEAD_GATES_SHARE if _is_model_close(job) else _FAR_AHEAD_GATES_SHARE_IF_ROUGH
        has_few_gates = result.figures.gates <= gates_share * result.replaced_figures.gates
        is_shallow = result.figures.depth <= _FAR_AHEAD_DEPTH_SHARE * result.replaced_figures.depth
        if has_few_gates and (is_shallow or result.has_network):
            return False

    facts = outcome.report.facts
    if result.rewritten_gates is None and facts["swaps"] == 0 and job.device.couples(job.block.pairs):
        # It has just the user's gates, which may have been put in another order.
        own_depth = _whole_depth(placed.places for placed in result.operations)
        return own_depth > _whole_depth(instruction.qubits for instruction in job.block.instructions)

    if not _is_model_close(job) or facts.get("sabre_swaps") is None or result.figures is None:
        return True
    saved_swaps = facts["sabre_swaps"] - facts["swaps"]
    return saved_swaps < _FAR_AHEAD_SWAPS + _FAR_AHEAD_SWAPS_PER_GATE * result.figures.gates


def _is_model_close(job: Job) -> bool:
    """Whether the routing has counted gates as Qiskit will make them, on a device whose pulses follow its gates."""
    return job.options.objective == "two_qubit_gates" and "cx" not in job.device.natives.fixed_gates


def _whole_depth(wires_of_operations: Iterable[tuple[int, ...]]) -> int:
    depth_on: dict[int, int] = {}
    for wires in wires_of_operations:
        depth = 1 + max([depth_on.get(wire, 0) for wire in wires], default=0)
        for wire in wires:
            depth_on[wire] = depth
    return max(depth_on.values(), default=0)


def can_afford(job: Job, outcome: Outcome) -> bool:
    """Whether a comparison, which nothing can interrupt, will end well before the deadline."""
    num_symbolic_angles = 0
    for instruction in job.block.instructions:
        params = getattr(instruction.operation, "params", ())
        num_symbolic_angles += sum(1 for param in params if isinstance(param, ParameterExpression))
    if num_symbolic_angles > _MOST_SYMBOLIC_ANGLES:
        return False

    facts = outcome.report.facts
    num_steps = len(job.block.instructions) + (facts.get("sabre_swaps") or facts["swaps"])
    return job.clock.has_time_for(_SECONDS_PER_STEP * num_steps)
