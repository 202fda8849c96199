"""What the layout stage before the pass has done, and so what the pass need not do again."""

from dataclasses import dataclass

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.sabre.setting import Effort
from qiskit_nnc.transpiler.settings.presets import Preset

# SABRE's effort where the level sets ours. It only has to give a start and a depth to stay near.
_SWAP_TRIALS = {0: 1, 1: 2, 2: 6, 3: 20}
_LAYOUT_TRIALS = {0: 0, 1: 1, 2: 1, 3: 20}
_ITERATIONS = {0: 1, 1: 1, 2: 2, 3: 4}
_FOR_A_LAYOUT = Effort(swap_trials=1, layout_trials=1, iterations=2, sure_seconds=0.15)


@dataclass(frozen=True)
class LayoutStage:
    """Attributes:

    level: the optimization level, if the layout is that of Qiskit's default stage.
    pins: the user asked for its layout.
    chooses: its layout is a choice, and not only a stand-in.
    """

    level: int | None = None
    pins: bool = False
    chooses: bool = True

    @property
    def keeps_a_fit(self) -> bool:
        """Below level 2, Qiskit leaves a circuit that fits the device where it is, and users rely on that."""
        return self.level is not None and self.level < 2

    def sabre_effort(self, preset: Preset, device: Device) -> Effort:
        """That of level 3, unless the level sets our own effort."""
        level = preset.effort
        if preset.is_rushed and not self.chooses:
            return _FOR_A_LAYOUT
        if level is not None:
            has_searched = self.level is not None
            return Effort(_SWAP_TRIALS[level], 0 if has_searched else _LAYOUT_TRIALS[level], _ITERATIONS[level])
        is_same_search = self.level == 3 and not device.is_dead.any()
        return Effort(is_repeat=is_same_search)
