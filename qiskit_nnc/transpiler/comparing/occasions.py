"""Decide whether a result is held against that of a plain ``transpile``, which takes about twice that call's time."""

from qiskit.circuit import ParameterExpression

from qiskit_nnc.transpiler.reading.instructions import Kind
from qiskit_nnc.transpiler.reading.pieces import key_of
from qiskit_nnc.transpiler.steps.job import Job, Outcome
from qiskit_nnc.transpiler.steps.read import ReadCircuit
from qiskit_nnc.transpiler.writing.bodies import placed_as_it_is
from qiskit_nnc.transpiler.writing.written_order import whole_depth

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

# A comparison is expected to take this long for each instruction and each of SABRE's SWAPs, with a wide margin.
_SECONDS_PER_STEP = 400e-6
# A gate with an unbound angle counts as several instructions. So does a rotation that the device can only approximate.
_STEPS_PER_UNBOUND_GATE = 10
_STEPS_PER_APPROXIMATED_GATE = 100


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
        return whole_depth(result.operations) > whole_depth(placed_as_it_is(job.block, job.bits))

    if not _is_model_close(job) or facts.get("sabre_swaps") is None or result.figures is None:
        return True
    saved_swaps = facts["sabre_swaps"] - facts["swaps"]
    return saved_swaps < _FAR_AHEAD_SWAPS + _FAR_AHEAD_SWAPS_PER_GATE * result.figures.gates


def _is_model_close(job: Job) -> bool:
    """Whether the routing has counted gates as Qiskit will make them, on a device whose pulses follow its gates."""
    return job.options.objective == "two_qubit_gates" and "cx" not in job.device.natives.fixed_gates


def can_afford(circuit: ReadCircuit, outcome: Outcome) -> bool:
    """Whether a comparison, which nothing can interrupt, will end well before the deadline."""
    job = circuit.job
    facts = outcome.report.facts
    num_steps = facts.get("sabre_swaps") or facts["swaps"]
    has_rotations = job.device.natives.basis.can_translate(("rz",)).any()
    for instruction in circuit.block_as_written.instructions:
        params = getattr(instruction.operation, "params", ())
        if any(isinstance(param, ParameterExpression) for param in params):
            if key_of(instruction.operation) is None:  # ``without_symbols`` cannot reach the angles inside it
                return False
            num_steps += _STEPS_PER_UNBOUND_GATE
        elif params and not has_rotations:
            num_steps += _STEPS_PER_APPROXIMATED_GATE
        else:
            num_steps += 1
    return job.clock.has_time_for(_SECONDS_PER_STEP * num_steps)
