"""Build the routing stage and the layout stage for Qiskit's preset pass managers."""

from qiskit.passmanager import ConditionalController
from qiskit.transpiler import CouplingMap, PassManager, PassManagerConfig, Target
from qiskit.transpiler.passes import FilterOpNodes, SetLayout, TrivialLayout
from qiskit.transpiler.preset_passmanagers import common
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.circuits.qiskit_internals import ROUTING_BARRIER
from qiskit_nnc.model.options import Options, current_options
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, METHODS, preset_for
from qiskit_nnc.transpiler.stages.uncoupled import Uncoupled, run_without_routing_stage


def routing_stage(method: str, config: PassManagerConfig, level: int | None) -> PassManager:
    """The routing stage of one of the ``METHODS``, with the options that hold now. It may set a field of ``config``."""
    if level is None:
        level = DEFAULT_LEVEL
    preset = preset_for(method, _seeded_options(config), level, config.target)
    device = coupled_device(config)

    # Qiskit's layout stage may have put a barrier before the final measurements, to keep SWAPs from following them.
    # The routing pass sees to that by itself, so the barrier is removed.
    stage = PassManager([FilterOpNodes(_is_not_the_routing_barrier)])

    if device is None:
        stage.append(Uncoupled(preset))
        if not config.initial_layout:
            run_without_routing_stage(stage)
        return stage

    stage.append(RoutingStep(device, preset, _describe_layout_stage(config, level)))

    # Level 3 would move the routed circuit off the places that the report names, or that the user named. It only does
    # so while no layout method is set.
    if not config.layout_method:
        config.layout_method = "default"
    return stage


def layout_stage(config: PassManagerConfig, level: int | None) -> PassManager:
    """The layout stage ``nnc``, which puts qubit i on place i and leaves the real choice to our routing stage.

    Another router would keep that layout, so it gets Qiskit's default stage.
    """
    device = coupled_device(config)
    if config.routing_method not in METHODS or device is None:
        return PassManagerStagePluginManager().get_passmanager_stage("layout", "default", config, level)

    trivial_unless_given = ConditionalController(TrivialLayout(device), condition=_has_no_layout)
    choosing = PassManager([SetLayout(config.initial_layout), trivial_unless_given])
    return choosing + common.generate_embed_passmanager(device)


def _seeded_options(config: PassManagerConfig) -> Options:
    """The current options, with ``seed_transpiler`` as their seed if they have none."""
    options = current_options()
    if options.seed is None:
        return options.updated(seed=config.seed_transpiler)
    return options


def coupled_device(config: PassManagerConfig) -> Target | CouplingMap | None:
    """The device to route on, or ``None`` if every pair of qubits is coupled."""
    target = config.target
    if target is None or target.build_coupling_map() is None:
        return config.coupling_map
    return target


def _describe_layout_stage(config: PassManagerConfig, level: int) -> LayoutStage:
    """What the layout stage of this configuration will have done when routing begins."""
    names_another_method = config.layout_method not in (None, "default", "nnc")
    if config.initial_layout is not None or names_another_method:
        return LayoutStage(pins=True)
    if config.layout_method == "nnc":
        return LayoutStage(chooses=False)
    return LayoutStage(level=level)


def _is_not_the_routing_barrier(node: object) -> bool:
    return getattr(node, "label", None) != ROUTING_BARRIER


def _has_no_layout(properties: dict[str, object]) -> bool:
    return not properties["layout"]
