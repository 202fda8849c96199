"""The routing stages ``nnc``, ``nnc_ilp`` and ``nnc_best``, and the layout and init stages ``nnc``.

These classes are the entry points that ``pyproject.toml`` lists. Qiskit imports this module on every ``transpile``, so
it imports nothing of ours until a stage is built.
"""

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class NNCPlugin(PassManagerStagePlugin):
    """``routing_method="nnc"`` looks for the fewest SWAPs, with the fastest engine for the case."""

    _method = "nnc"

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit_nnc.transpiler.stages.builders import routing_stage

        return routing_stage(self._method, pass_manager_config, optimization_level)


class NNCILPPlugin(NNCPlugin):
    """``routing_method="nnc_ilp"`` looks for the fewest SWAPs with an integer linear program, solved by CBC."""

    _method = "nnc_ilp"


class NNCBestPlugin(NNCPlugin):
    """``routing_method="nnc_best"`` looks for the best circuit for the device, by gates, depth and errors."""

    _method = "nnc_best"


class NNCLayoutPlugin(PassManagerStagePlugin):
    """``layout_method="nnc"`` skips the layout search, since our routing stages choose the layout themselves."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit_nnc.transpiler.stages.builders import layout_stage

        return layout_stage(pass_manager_config, optimization_level)


class NNCInitPlugin(PassManagerStagePlugin):
    """``init_method="nnc"`` is Qiskit's own init stage, but borrows idle device qubits where that saves gates."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager | None:
        from qiskit_nnc.transpiler.borrowing.stage import init_stage

        return init_stage(pass_manager_config, optimization_level)
