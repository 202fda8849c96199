"""The pass managers behind the plugins."""

from qiskit.passmanager import ConditionalController
from qiskit.transpiler import CouplingMap, PassManager, PassManagerConfig, Target
from qiskit.transpiler.passes import FilterOpNodes, SetLayout, TrivialLayout
from qiskit.transpiler.preset_passmanagers import common
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.circuits.qiskit_internals import ROUTING_BARRIER
from qiskit_nnc.model.options import current_options
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, METHODS, preset_for
from qiskit_nnc.transpiler.stages.uncoupled import Uncoupled, run_without_routing_stage


def _is_users(node: object) -> bool:
    return getattr(node, "label", None) != ROUTING_BARRIER


def routing_stage(method: str, config: PassManagerConfig, level: int | None) -> PassManager:
    level, options = DEFAULT_LEVEL if level is None else level, current_options()
    if options.seed is None:
        options = options.updated(seed=config.seed_transpiler)
    preset, device = preset_for(method, options, level, config.target), _device_of(config)
    # The layout stage's barrier only keeps final measurements final, as the pass does anyway.
    stage = PassManager([FilterOpNodes(_is_users)])
    if device is None:
        stage.append(Uncoupled(preset))
        if not config.initial_layout:
            run_without_routing_stage(stage)
        return stage
    pins = config.initial_layout is not None or config.layout_method not in (None, "default", "nnc")
    is_default = not pins and config.layout_method != "nnc"
    # Level 3 would move the routed circuit off the places that the report names, or that the user
    # named. It only does so while no layout method is set.
    config.layout_method = config.layout_method or "default"
    stage.append(RoutingStep(device, preset, LayoutStage(level if is_default else None, pins, pins or is_default)))
    return stage


def layout_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    """Qubit i on place i, until routing moves it. Another router would keep that, so it gets Qiskit's own stage."""
    device = _device_of(config)
    if config.routing_method not in METHODS or device is None:
        return PassManagerStagePluginManager().get_passmanager_stage("layout", "default", config, level)
    trivial = ConditionalController(TrivialLayout(device), condition=_has_no_layout)
    return PassManager([SetLayout(config.initial_layout), trivial]) + common.generate_embed_passmanager(device)


def _has_no_layout(properties: dict[str, object]) -> bool:
    return not properties["layout"]


def _device_of(config: PassManagerConfig) -> Target | CouplingMap | None:
    target = config.target
    return config.coupling_map if target is None or target.build_coupling_map() is None else target
