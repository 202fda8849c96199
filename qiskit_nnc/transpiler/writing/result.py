"""A circuit on the device, ready to be written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qiskit.circuit import ParameterExpression

from qiskit_nnc.model.aims import Balance, Figures
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.placed import Placed


@dataclass(frozen=True)
class Result:
    """A routed or rewritten circuit, with its layouts and what is known of its quality.

    Qubits are named by the place on which they arrived.

    Attributes:
        operations: the circuit. This may be an iterator, which can be read only once.
        start_of: the place on which each qubit starts.
        end_of: the place on which each qubit ends. It is right only once ``operations`` has been read to its end.
        device: the device, with any dead parts that the circuit needed brought back into use.
        lines: the lines that it was routed on, or ``None`` if it could use the whole device.
        loss: -log of the chance that nothing fails, if the device has errors.
        figures: its gates, depth and loss, if it was ranked by those as a whole.
        balance: the limits on depth and duration under which its routing was ranked, if there were any.
        phase_terms: what it adds to the global phase. Qiskit is quick only if they are added one at a time.
        has_whole_phase: whether its gates are written so that translation adds no symbolic terms to those.
        rewritten_gates: its number of two-qubit gates, if it is a rewritten circuit.
        replaced_figures: if so, the figures of the routed circuit that it replaces, counted in the same way.
        has_network: whether it holds a parity network, which is free of the limits on depth.
        has_closed_gates: whether it was made from the circuit as written, and not from the one with its gates opened.
        notes: sentences for the report.
    """

    operations: Iterable[Placed]
    start_of: dict[int, int]
    end_of: dict[int, int]
    device: Device
    lines: Sequence[Sequence[int]] | None = None
    loss: float | None = None
    figures: Figures | None = None
    balance: Balance | None = None
    phase_terms: Sequence[float | ParameterExpression] = ()
    has_whole_phase: bool = False
    rewritten_gates: int | None = None
    replaced_figures: Figures | None = None
    has_network: bool = False
    has_closed_gates: bool = False
    notes: Sequence[str] = ()
