"""Build the init stage ``nnc`` for Qiskit's preset pass managers."""

from qiskit.transpiler import CouplingMap, PassManager, PassManagerConfig, Target
from qiskit.transpiler.passes import SetLayout
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.model.options import current_options
from qiskit_nnc.transpiler.borrowing.choice import Sequel
from qiskit_nnc.transpiler.borrowing.passes import BorrowQubits, LayOutSpares, Terms
from qiskit_nnc.transpiler.borrowing.room import Wishes
from qiskit_nnc.transpiler.borrowing.synthesis import Ground
from qiskit_nnc.transpiler.borrowing.trial import Router
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, METHODS, preset_for
from qiskit_nnc.transpiler.stages.builders import coupled_device


def init_stage(config: PassManagerConfig, level: int | None) -> PassManager | None:
    """Qiskit's own init stage, between a pass that borrows qubits and one that lays them out."""
    if level is None:
        level = DEFAULT_LEVEL
    qiskits_stage = PassManagerStagePluginManager().get_passmanager_stage("init", "default", config, level)
    device = coupled_device(config)
    if device is None:
        device = config.target
    if device is None or current_options().keep_gates or config.routing_method == "none":
        return qiskits_stage

    terms = _terms_for(config, level, device, qiskits_stage)
    stage = PassManager([BorrowQubits(terms)])
    if qiskits_stage is not None:
        stage += qiskits_stage
    stage.append(LayOutSpares(terms, has_layout_stage=bool(config.coupling_map or config.initial_layout)))
    return stage


def _terms_for(
    config: PassManagerConfig, level: int, device: Target | CouplingMap, qiskits_stage: PassManager | None
) -> Terms:
    """Gather what a call says about borrowing. Another package's router is taken to be like SABRE."""
    options = current_options()
    routes_on_a_line = False
    rewriter = None
    if config.routing_method in METHODS:
        preset = preset_for(config.routing_method, options, level, config.target)
        routes_on_a_line = preset.options.topology == "line"
        if preset.rewrites and coupled_device(config) is not None:
            rewriter = Router(device, preset)

    native_names = set(config.basis_gates or ())
    if config.target is not None:
        native_names.update(config.target.operation_names)
    return Terms(
        wishes=Wishes(device, options, routes_on_a_line),
        ground=Ground(config.qubits_initially_zero, frozenset(native_names), config.hls_config),
        sequel=Sequel(qiskits_stage, rewriter),
        pinning=None if config.initial_layout is None else SetLayout(config.initial_layout),
    )
