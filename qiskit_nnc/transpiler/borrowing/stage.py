"""Build the init stage ``nnc`` for Qiskit's preset pass managers."""

from qiskit.transpiler import CouplingMap, PassManager, PassManagerConfig, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import SetLayout
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.model.options import current_options
from qiskit_nnc.transpiler.borrowing.choice import LaterStages
from qiskit_nnc.transpiler.borrowing.passes import BorrowingRequest, BorrowQubits, LayOutSpares
from qiskit_nnc.transpiler.borrowing.room import PlaceLimits
from qiskit_nnc.transpiler.borrowing.synthesis import SynthesisRules
from qiskit_nnc.transpiler.borrowing.trial import Router
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, METHODS, preset_for
from qiskit_nnc.transpiler.stages.builders import coupled_device

# Another layout method would fix the spares on places of its own choice, which our routers might not be allowed.
_LAYOUT_METHODS_THAT_MIND_LIMITS = (None, "default", "nnc", "trivial")

# With no coupling map, Qiskit's stage takes wide gates apart only from this level on.
_FIRST_LEVEL_THAT_ALWAYS_SYNTHESISES = 2


def init_stage(config: PassManagerConfig, level: int | None) -> PassManager | None:
    """Qiskit's own init stage, between a pass that borrows qubits and one that lays them out."""
    if level is None:
        level = DEFAULT_LEVEL
    qiskits_stage = _qiskits_stage(config, level)
    device = coupled_device(config)
    needs_routing = device is not None
    if not needs_routing:
        device = config.target
    if device is None or current_options().keep_gates or config.routing_method == "none":
        return qiskits_stage

    request = _request_for(config, level, device, qiskits_stage, needs_routing=needs_routing)
    if config.layout_method not in _LAYOUT_METHODS_THAT_MIND_LIMITS and request.limits.is_limited:
        return qiskits_stage

    stage = PassManager([BorrowQubits(request)])
    if qiskits_stage is not None:
        stage += qiskits_stage
    stage.append(LayOutSpares(request, has_layout_stage=bool(config.coupling_map or config.initial_layout)))
    return stage


def _qiskits_stage(config: PassManagerConfig, level: int) -> PassManager | None:
    """The init stage that the call would have without ``init_method``. That of a Clifford+T basis is no plugin."""
    if not is_clifford_t_basis(config.basis_gates, config.target):
        return PassManagerStagePluginManager().get_passmanager_stage("init", "default", config, level)

    if config.target is None:
        device = {"basis_gates": config.basis_gates, "coupling_map": config.coupling_map}
    else:
        device = {"target": config.target}
    return generate_preset_pass_manager(
        level,
        **device,
        initial_layout=config.initial_layout,
        routing_method="none" if config.routing_method == "none" else None,
        approximation_degree=config.approximation_degree,
        seed_transpiler=config.seed_transpiler,
        unitary_synthesis_method=config.unitary_synthesis_method,
        unitary_synthesis_plugin_config=config.unitary_synthesis_plugin_config,
        hls_config=config.hls_config,
        qubits_initially_zero=config.qubits_initially_zero,
    ).init


def _request_for(
    config: PassManagerConfig,
    level: int,
    device: Target | CouplingMap,
    qiskits_stage: PassManager | None,
    *,
    needs_routing: bool,
) -> BorrowingRequest:
    """Gather what a call says about borrowing. Another package's router is taken to be like SABRE."""
    options = current_options()
    routes_on_a_line = False
    rewriter = None
    if config.routing_method in METHODS:
        preset = preset_for(config.routing_method, options, level, config.target)
        routes_on_a_line = preset.options.topology == "line"
        if preset.rewrites and needs_routing:
            rewriter = Router(device, preset)

    if not needs_routing and level < _FIRST_LEVEL_THAT_ALWAYS_SYNTHESISES:
        qiskits_stage = _qiskits_stage(config, _FIRST_LEVEL_THAT_ALWAYS_SYNTHESISES)

    is_pinned = config.initial_layout is not None or config.layout_method == "trivial"
    native_names = set(config.basis_gates or ())
    if config.target is not None:
        native_names.update(config.target.operation_names)
    return BorrowingRequest(
        limits=PlaceLimits(device, options, routes_on_a_line),
        rules=SynthesisRules(config.qubits_initially_zero, frozenset(native_names), config.hls_config),
        later=LaterStages(qiskits_stage, rewriter),
        pinning=SetLayout(config.initial_layout) if is_pinned else None,
    )
