"""What the layout stage before the pass has done, and so what the pass need not do again."""

from dataclasses import dataclass, replace

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.sabre.setting import Effort
from qiskit_nnc.transpiler.settings.presets import Preset

# SABRE's effort where the optimization level sets ours. It only has to give a start, and a depth to stay near.
_SABRE_EFFORT_AT_LEVEL = {
    0: Effort(swap_trials=1, layout_trials=0, iterations=1),
    1: Effort(swap_trials=2, layout_trials=1, iterations=1),
    2: Effort(swap_trials=6, layout_trials=1, iterations=2),
    3: Effort(swap_trials=20, layout_trials=20, iterations=4),
}

# SABRE's effort where the time limit is very short, but a layout has to be found all the same.
_SABRE_EFFORT_FOR_A_LAYOUT = Effort(swap_trials=1, layout_trials=1, iterations=2, sure_seconds=0.15)

# From this level on, Qiskit may move a circuit that already fits the device.
_FIRST_LEVEL_THAT_MOVES_A_FIT = 2

# At this level, Qiskit's layout stage runs the same search as SABRE does for us at its full effort.
_LEVEL_OF_FULL_SEARCH = 3


@dataclass(frozen=True)
class LayoutStage:
    """Where the layout with which a circuit arrives has come from.

    Attributes:
        level: the optimization level, if the layout is that of Qiskit's default stage.
        pins: whether the user asked for this layout, so that it must be kept.
        chooses: whether the layout is a real choice, and not only a stand-in until routing has made one.
    """

    level: int | None = None
    pins: bool = False
    chooses: bool = True

    @property
    def keeps_a_fit(self) -> bool:
        """Whether a circuit that fits the device must stay where it is, as users expect at Qiskit's lower levels."""
        return self.level is not None and self.level < _FIRST_LEVEL_THAT_MOVES_A_FIT

    def sabre_effort(self, preset: Preset, device: Device) -> Effort:
        """How hard SABRE should look for a first routing: as at level 3, unless a level sets our own effort."""
        if preset.is_rushed and not self.chooses:
            return _SABRE_EFFORT_FOR_A_LAYOUT

        if preset.effort_level is None:
            is_same_search = self.level == _LEVEL_OF_FULL_SEARCH and not device.is_dead.any()
            return Effort(is_repeat=is_same_search)

        effort = _SABRE_EFFORT_AT_LEVEL[preset.effort_level]
        has_searched_for_a_layout = self.level is not None
        if has_searched_for_a_layout:
            return replace(effort, layout_trials=0)
        return effort
