"""A circuit on the device, ready to be written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qiskit.circuit import ParameterExpression

from qiskit_nnc.model.aims import Balance, Figures
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.bodies import Placed


@dataclass(frozen=True)
class Result:
    """Qubits are named by the place on which they arrived.

    Attributes:
        end_of: complete once ``operations`` has been read.
        device, lines: the device with the dead parts that were needed; and the lines routed on, if not all of it.
        loss: -log of the chance that nothing fails, if the device has errors.
        figures, balance: by which it ranked, if it did so as a whole under a balance.
        phase_terms: what it adds to the global phase. Qiskit is quick only if they are added one at a time.
        has_whole_phase: whether its gates are written so that translation adds no symbolic terms to those.
        rewritten_gates: its two-qubit gates, if it is a rewritten circuit.
        notes: for the report.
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
    notes: Sequence[str] = ()
