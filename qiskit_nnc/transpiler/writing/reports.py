"""The report: the figures of a routing, and notes on what they do not cover."""

import logging
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from qiskit_nnc.model.solution import routing_of
from qiskit_nnc.solvers.interface import figures_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.routed import Routed

_LOGGER = logging.getLogger("qiskit_nnc")
_MUCH_DEEPER, _MUCH_DEARER = 1.3, 1.2  # times SABRE's
_LEAST_EXTRA_DEPTH, _LEAST_EXTRA_SWAPS = 10, 2

ON_A_LINE = (
    "The device is not a line. The SWAP count and the bound hold for the line in this report only; "
    "SABRE on the whole device may need fewer SWAPs, and so may topology='device'."
)
AS_WRITTEN = "SWAPs are counted as written, once each, and every block restores the order in which it began."
ARRIVED_ROUTED = (
    "The circuit arrived routed: an earlier pass, such as SabreLayout without skip_routing=True, had inserted SWAPs. "
    "They count as the circuit's own gates here, so these figures do not cover them."
)
MANY_CANCELLED = (
    "Rewriting found that {} of the circuit's {} rotations cancel, and left them out. If they were meant to run, as in "
    "zero-noise extrapolation or a mirror circuit, fold the circuit after transpiling, or set keep_gates=True."
)
NOT_WRITABLE = "The circuit was not rewritten: the device's basis lacks gates that a rewritten circuit would need."
_WITHOUT_CBC = "A lower bound met the incumbent, so CBC was skipped for the proof."


@dataclass
class Report:
    """A report while it is put together."""

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def warn(self, note: str) -> None:
        self.notes.append(note)
        _LOGGER.warning("qiskit-nnc: %s", note)

    def compare_with_sabre(self, routed: Routed) -> None:
        sabre, problem = routed.sabre, routed.reading.problem
        if sabre is None:
            return
        self.facts |= {"sabre_swaps": sabre.swaps, "sabre_trials": sabre.trials}
        if sabre.trials < sabre.wanted:
            self.notes.append(f"SABRE ran {sabre.trials} of its {sabre.wanted} trials, to keep within the time limit.")
        if sabre.own is not None and problem.aim.is_additive:
            ours, theirs = figures_of(problem, routing_of(routed.solution)).depth, figures_of(problem, sabre.own).depth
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

    def warn_of_dead_parts(self, device: Device, used: Collection[tuple[str, tuple[int, ...]]]) -> None:
        """``used`` has the name and places of each operation in the routed circuit."""
        dead = {
            "couplers": sorted(
                {(min(own), max(own)) for name, own in used if len(own) == 2 and device.fails(name, own)}
            ),
            "qubits": sorted(device.dead_qubits.intersection(place for _, own in used for place in own)),
        }
        if parts := " and ".join(f"{kind} {found}" for kind, found in dead.items() if found):
            self.warn(f"The circuit uses parts that the device reports as dead: {parts}. Expect wrong results there.")

    def finished(self, seconds: float, loss: float | None = None, rewritten_gates: int | None = None) -> dict[str, Any]:
        facts = {"line": None, "sabre_swaps": None, "sabre_trials": None} | self.facts
        notes = self.notes + [_WITHOUT_CBC] * (facts["engine"] == "ilp" and facts["proof"] == "bound")
        success = None if loss is None else math.exp(-loss)
        facts |= {"rewritten_gates": rewritten_gates}
        optimal = facts["cost"] == facts["lower_bound"]
        return facts | {"optimal": optimal, "seconds": seconds, "estimated_success": success, "notes": notes}
