"""Everything that a pass object knows before it sees a circuit."""

from dataclasses import dataclass

from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import Preset


@dataclass(frozen=True)
class Request:
    """How circuits are to be routed, and on what. One request serves a whole list of circuits, and is pickled.

    Attributes:
        device: the device as the user gave it.
        preset: the options, and what else the routing method decides.
        layout_stage: what has been done about the layout before the pass runs.
        choose_layout: whether to choose the initial layout. ``None`` means only for a circuit that has none yet.
        doubtful_places: where the device was given as a list of edges, the numbers below the highest that are in no
            edge. They may be no qubits at all, so they are avoided.
    """

    device: CouplingMap | Target
    preset: Preset
    layout_stage: LayoutStage
    choose_layout: bool | None
    doubtful_places: frozenset[int]

    def pins_layout(self, *, has_layout: bool) -> bool:
        """Whether the qubits of a circuit, which may have come with a layout, must start where they arrive."""
        if self.choose_layout is None:
            return has_layout
        return not self.choose_layout
