"""Route and rewrite a circuit in earnest, only to count its gates.

The estimate takes rewriting to save a like share of every circuit. But on a few qubits it can merge most of the
rotations of an oracle, which it cannot do once spares have kept them apart. So a close choice is settled by a trial.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, Target, TranspilerError
from qiskit.transpiler.passes import SetLayout

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.transpiler.borrowing.estimate import pairs_of
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import Preset

# A trial routes with the work of this optimization level. Rewriting has the same work at every level below 3.
_EFFORT_LEVEL = 1

# A trial may take this share of the call's time limit, and no more than so long.
_TIME_SHARE = 0.1
_MOST_SECONDS = 5.0


class Router(NamedTuple):
    """The router that will follow, if it is one that rewrites."""

    device: Target | CouplingMap
    preset: Preset

    @property
    def trial_seconds(self) -> float:
        """The time limit of a trial. It does not depend on the clock, so trials of one shape can be reused."""
        time_limit = self.preset.options.time_limit
        return _MOST_SECONDS if time_limit is None else min(_TIME_SHARE * time_limit, _MOST_SECONDS)


def gates_in_trial(circuit: QuantumCircuit, places: Sequence[int] | None, router: Router) -> int | None:
    """The two-qubit gates that the router gives, or ``None`` if it refuses the circuit.

    The circuit has been through Qiskit's init stage. ``places`` pins its qubits, if it is given.
    """
    preset = replace(router.preset, effort_level=_EFFORT_LEVEL)
    preset = preset.with_options(time_limit=router.trial_seconds, progress=None, seed=0)
    if places is None:
        passes = [RoutingStep(router.device, preset, LayoutStage(chooses=False))]
    else:
        passes = [SetLayout(list(places)), RoutingStep(router.device, preset, LayoutStage(pins=True))]

    try:
        report = PassManager(passes).run(circuit).metadata["nnc"]
    except TranspilerError:
        return None
    if report["rewritten_gates"] is not None:
        return int(report["rewritten_gates"])
    return len(pairs_of(circuit)) + SWAP_PRICE * int(report["swaps"])
