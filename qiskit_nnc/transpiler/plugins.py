"""The ``nnc`` and ``nnc_ilp`` routing stages.

Qiskit imports this module on every ``transpile``, so it imports nothing of ours until a stage is built.
"""

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes import FilterOpNodes
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

_INTERNAL_BARRIER = "qiskit.transpiler.internal.routing.protection.barrier"


def _is_users(node: object) -> bool:
    return getattr(node, "label", None) != _INTERNAL_BARRIER


class NNCPlugin(PassManagerStagePlugin):
    """``routing_method="nnc"``: the fastest engine for the case."""

    _forced: tuple[tuple[str, str], ...] = ()

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from qiskit_nnc.model.options import current_options
        from qiskit_nnc.transpiler.routing_pass import NNCRouting

        config = pass_manager_config
        device = config.target
        if device is None or device.build_coupling_map() is None:
            device = config.coupling_map
        # The layout stage's barrier only keeps final measurements final, as the pass does anyway.
        stage = PassManager([FilterOpNodes(_is_users)])
        if device is not None:
            changes: dict[str, object] = dict(self._forced)
            if current_options().seed is None:
                changes["seed"] = config.seed_transpiler
            pinned = config.initial_layout is not None or config.layout_method not in (None, "default")
            # Level 3 would move the routed circuit off the line that the report names, or that the user
            # named. It only does so while no layout method is set.
            config.layout_method = config.layout_method or "default"
            stage.append(NNCRouting(device, choose_layout=not pinned, **changes))
        return stage


class NNCILPPlugin(NNCPlugin):
    """``routing_method="nnc_ilp"``: the integer linear program, solved by CBC."""

    _forced = (("engine", "ilp"),)
