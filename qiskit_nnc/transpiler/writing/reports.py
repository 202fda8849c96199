"""The report that every routed circuit carries: the figures of its routing, and notes on what they do not cover."""

import logging
import math
from dataclasses import dataclass, field
from typing import Any

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import routing_of
from qiskit_nnc.solvers.interface import figures_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.operations import Uses
from qiskit_nnc.transpiler.writing.routed import RoutedStretch

_LOGGER = logging.getLogger("qiskit_nnc")

# A circuit gets a note on its depth if that is more than this many times SABRE's, plus the margin below.
_MUCH_DEEPER = 1.3
_DEPTH_MARGIN = 10

# A routing on a line gets a warning if it has at least this many times the SWAPs that SABRE needs on the whole device,
# plus the margin below.
_MANY_MORE_SWAPS = 1.2
_SWAP_MARGIN = 2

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
PLAIN_WAS_BETTER = (
    "Qiskit's own routing came out better after its later stages, so that is the circuit that you have. It takes the "
    "place of a rewritten one: swaps and cost describe the best routing that this package found."
)
NO_COUPLING_MAP = "There is no coupling map, so nothing was routed."
_WITHOUT_CBC = "A lower bound met the incumbent, so CBC was skipped for the proof."


@dataclass
class Report:
    """A report while it is put together.

    Attributes:
        facts: its entries so far, under the keys that docs/options.md lists.
        notes: sentences for the user.
    """

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def warn(self, note: str) -> None:
        """Add a note that matters enough to be logged as well."""
        self.notes.append(note)
        _LOGGER.warning("qiskit-nnc: %s", note)

    def compare_with_sabre(self, routed: RoutedStretch) -> None:
        """Add what SABRE achieved on the same problem, if it was asked for a first routing."""
        sabre = routed.sabre
        if sabre is None:
            return

        self.facts["sabre_swaps"] = sabre.swaps
        self.facts["sabre_trials"] = sabre.trials
        if sabre.trials < sabre.wanted_trials:
            self.notes.append(
                f"SABRE ran {sabre.trials} of its {sabre.wanted_trials} trials, to keep within the time limit."
            )

        problem = routed.reading.problem
        is_depth_the_objective = not problem.aim.is_additive
        if sabre.sabres_routing is not None and not is_depth_the_objective:
            self._note_if_much_deeper(problem, routing_of(routed.solution), sabre.sabres_routing)

    def _note_if_much_deeper(self, problem: Problem, routing: Routing, sabre_routing: Routing) -> None:
        depth = figures_of(problem, routing).depth
        sabre_depth = figures_of(problem, sabre_routing).depth
        if depth > _MUCH_DEEPER * sabre_depth + _DEPTH_MARGIN:
            ratio = depth / max(1, sabre_depth)
            self.notes.append(
                f"The circuit is about {ratio:.1f} times as deep as SABRE's, in two-qubit gates. "
                "routing_method='nnc_best' with no objective set, or objective='depth', keeps it shallow."
            )

    def compare_with_whole_device(self, sabre_swaps: int) -> None:
        """Warn if SABRE on the whole device needs far fewer SWAPs than were used on a line of it."""
        swaps = self.facts["swaps"]
        if swaps >= _MANY_MORE_SWAPS * sabre_swaps + _SWAP_MARGIN:
            self.warn(
                f"A line of this device took {swaps} SWAPs, where SABRE needs {sabre_swaps} on the whole device. "
                "Use routing_method='nnc_best', or 'nnc' with topology='device'."
            )

    def warn_of_dead_parts(self, device: Device, uses: Uses) -> None:
        """Warn if any of these operations of the routed circuit runs on a dead coupler or a dead qubit."""
        dead_couplers: set[tuple[int, ...]] = set()
        dead_qubits: set[int] = set()
        for places, names in uses.items():
            if len(places) == 2 and any(device.fails(name, places) for name in names):
                dead_couplers.add(tuple(sorted(places)))
            dead_qubits.update(device.dead_qubits.intersection(places))

        descriptions = []
        if dead_couplers:
            descriptions.append(f"couplers {sorted(dead_couplers)}")
        if dead_qubits:
            descriptions.append(f"qubits {sorted(dead_qubits)}")
        if descriptions:
            parts = " and ".join(descriptions)
            self.warn(f"The circuit uses parts that the device reports as dead: {parts}. Expect wrong results there.")

    def finished(self, seconds: float, loss: float | None = None, rewritten_gates: int | None = None) -> dict[str, Any]:
        """The report as the user gets it, with every key present. ``loss`` is -log of the chance that nothing fails."""
        notes = list(self.notes)
        if self.facts["engine"] == "ilp" and self.facts["proof"] == "bound":
            notes.append(_WITHOUT_CBC)

        report: dict[str, Any] = {"line": None, "sabre_swaps": None, "sabre_trials": None, "spare_qubits": 0}
        report.update(self.facts)
        report["rewritten_gates"] = rewritten_gates
        report["optimal"] = report["cost"] == report["lower_bound"]
        report["seconds"] = seconds
        report["estimated_success"] = None if loss is None else math.exp(-loss)
        report["notes"] = notes
        return report


def engine_without_a_solve(options: Options) -> str:
    """The engine that a report names if the circuit needed no solver. A report never says "auto"."""
    if options.engine_used == "auto":
        return "search"
    return options.engine_used
