"""The report: the figures of a routing, and notes on what they do not cover."""

import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from qiskit_nnc.model.problem import SWAP_PRICE, Problem
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.model.solution import routing_of
from qiskit_nnc.solvers.shared.scoring import depth_of
from qiskit_nnc.transpiler.placement.device import DEAD, Device
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.setting import FULL_TRIALS
from qiskit_nnc.transpiler.stretches import Routed, gate_prices_of

_LOGGER = logging.getLogger("qiskit_nnc")
_MUCH_DEEPER, _MUCH_DEARER = 1.3, 1.2  # times SABRE's
_LEAST_EXTRA_DEPTH, _LEAST_EXTRA_SWAPS = 10, 2

ON_A_LINE = (
    "The device is not a line. The SWAP count and the bound hold for the line in this report only; "
    "SABRE on the whole device may need fewer SWAPs, and so may topology='device'."
)
AS_WRITTEN = "SWAPs are counted as written, once each, and every block restores the order in which it began."
_WITHOUT_CBC = "A lower bound met the incumbent, so CBC was skipped for the proof."


@dataclass
class Report:
    """A report while it is put together.

    Attributes:
        gate_loss: -log of the chance that no two-qubit gate fails, if that is known.
    """

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    gate_loss: float | None = None

    def warn(self, note: str) -> None:
        self.notes.append(note)
        _LOGGER.warning("qiskit-nnc: %s", note)

    def compare_with_sabre(self, routed: Routed, asked_trials: int) -> None:
        sabre, problem = routed.sabre, routed.problem
        if sabre is None:
            return
        self.facts |= {"sabre_swaps": sabre.swaps, "sabre_trials": sabre.trials}
        if sabre.trials < min(asked_trials, FULL_TRIALS):
            self.notes.append(f"SABRE ran {sabre.trials} of its {asked_trials} trials, to keep within the time limit.")
        if sabre.own is not None and not problem.minimises_depth:
            ours, theirs = depth_of(problem, routing_of(routed.solution)), depth_of(problem, sabre.own)
            if ours > _MUCH_DEEPER * theirs + _LEAST_EXTRA_DEPTH:
                self.notes.append(
                    f"The circuit is about {ours / max(1, theirs):.1f} times as deep as SABRE's, in two-qubit gates. "
                    "routing_method='nnc_best' with no objective set, or objective='depth', keeps it shallow."
                )

    def compare_with_device(self, sabre_swaps: int | None) -> None:
        """Warn if SABRE on the whole device needs far fewer SWAPs than were used on a line of it."""
        swaps = self.facts["swaps"]
        if sabre_swaps is not None and swaps >= _MUCH_DEARER * sabre_swaps + _LEAST_EXTRA_SWAPS:
            self.warn(
                f"A line of this device took {swaps} SWAPs, where SABRE needs {sabre_swaps} on the whole device. "
                "Use routing_method='nnc_best', or 'nnc' with topology='device'."
            )

    def estimate_gates(
        self, problem: Problem, routing: Routing, units: Sequence[Unit], starts: Sequence[int], device: Device
    ) -> None:
        """Add up the loss of each coupler for each two-qubit gate on it. Qubit i starts on place ``starts[i]``."""
        place_of, alone = list(starts), gate_prices_of(problem, units).tolist()
        joined = [SWAP_PRICE] * len(alone) if problem.joined_prices is None else problem.joined_prices.tolist()
        last_on, loss = [SWAP] * len(place_of), 0.0
        for a, b, gate in rows(routing.steps):
            one, other = place_of[a], place_of[b]
            if gate == SWAP:
                place_of[a], place_of[b] = other, one
            count = (
                alone[gate] if gate != SWAP else joined[last_on[a]] if last_on[a] == last_on[b] != SWAP else SWAP_PRICE
            )
            loss += count * device.couplers[(one, other) if one < other else (other, one)]
            last_on[a] = last_on[b] = gate
        self.gate_loss = loss

    def warn_of_dead_parts(self, device: Device, used: Collection[tuple[int, ...]]) -> None:
        """``used`` has the places of each operation in the routed circuit."""
        couplers, qubits = {(min(own), max(own)) for own in used if len(own) == 2}, {p for own in used for p in own}
        dead = {
            "couplers": sorted(pair for pair in couplers if device.couplers.get(pair, 0) >= DEAD),
            "qubits": sorted(device.dead_qubits.intersection(qubits)),
        }
        if parts := " and ".join(f"{kind} {found}" for kind, found in dead.items() if found):
            self.warn(f"The circuit uses parts that the device reports as dead: {parts}. Expect wrong results there.")

    def finished(self, readout_loss: float, seconds: float) -> dict[str, Any]:
        facts = {"line": None, "sabre_swaps": None, "sabre_trials": None} | self.facts
        notes = self.notes + [_WITHOUT_CBC] * (facts["engine"] == "ilp" and facts["proof"] == "bound")
        success = None if self.gate_loss is None else math.exp(-self.gate_loss - readout_loss)
        optimal = facts["cost"] == facts["lower_bound"]
        return facts | {"optimal": optimal, "seconds": seconds, "estimated_success": success, "notes": notes}
