"""Route a circuit with one of this package's methods, such as "nnc_best", as ``compare`` and the command do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    PassManagerConfig,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)

from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.options import options as options_in_force
from qiskit_nnc.transpiler.borrowing.stage import init_stage
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import METHODS, preset_for

OPTIMIZATION_LEVEL = 3
"""The level of Qiskit's transpiler at which ``compare`` and the command work."""


@dataclass(frozen=True)
class RouterSettings:
    """How the two routers of a comparison run.

    Attributes:
        method: this package's method.
        options: this package's options. SABRE is held to their ``qubits`` and ``restore_layout`` too.
        sabre_seeds: SABRE runs once with each of these.
        init_method: the init stage for this package's side, or ``None`` for Qiskit's. SABRE always gets Qiskit's.
    """

    method: str
    options: Options
    sabre_seeds: range
    init_method: str | None = None


def checked_method(method: str | None, options: Options, *, has_device: bool) -> str:
    """Return the method that was asked for. For ``None``, that is "nnc_best" with a device, and "nnc" without.

    Raises:
        ValueError: there is no such method, or it cannot take the options.
    """
    if method is None:
        method = "nnc_best" if has_device else "nnc"
    if method not in METHODS:
        raise ValueError(f"method={method!r} is not one of {', '.join(map(repr, METHODS))}")
    preset_for(method, options, OPTIMIZATION_LEVEL, None)  # Making the preset checks the options.
    return method


def checked_init_method(init_method: str | None) -> str | None:
    """Return "nnc", or ``None`` for Qiskit's own init stage. Raises ``ValueError`` for any other name."""
    if init_method not in (None, "default", "nnc"):
        raise ValueError(f"init_method={init_method!r} is not 'nnc', 'default' or None")
    return "nnc" if init_method == "nnc" else None


def line_for(circuit: QuantumCircuit) -> CouplingMap:
    """Return the default device: a line as long as the circuit is wide."""
    require_at_most(circuit.num_qubits, MAX_QUBITS, "qubits")
    if circuit.num_qubits == 0:
        raise ValueError("the circuit has no qubits")
    return CouplingMap.from_line(circuit.num_qubits)


def route(
    circuit: QuantumCircuit,
    device: CouplingMap,
    method: str,
    options: Options,
    basis_gates: Sequence[str] = (),
    init_method: str | None = None,
) -> QuantumCircuit:
    """Choose a layout and route, without translating or optimising. The report is in ``metadata["nnc"]``.

    ``basis_gates`` are those that the result will be translated to. Only "nnc_best" looks at them, to choose its
    objective and whether to rewrite.
    """
    _require_room(circuit, device.size())
    target = None
    if basis_gates and method == "nnc_best":
        target = Target.from_configuration(list(basis_gates))

    preset = preset_for(method, options, OPTIMIZATION_LEVEL, target)
    passes = PassManager([RoutingStep(device, preset, LayoutStage())])
    if init_method == "nnc":
        # At level 0 the stage only synthesises wide gates, and so optimises no more than this function otherwise does.
        with options_in_force(**options.as_keywords()):
            stage = init_stage(PassManagerConfig(coupling_map=device, routing_method=method), level=0)
        if stage is not None:
            passes = stage + passes
    return passes.run(circuit)


def transpiled(
    circuit: QuantumCircuit, backend: BackendV2 | Target, method: str, options: Options, init_method: str | None = None
) -> QuantumCircuit:
    """Return the circuit as a whole ``transpile`` gives it with one of this package's methods."""
    device_size = target_of(backend).num_qubits
    if device_size:  # A target need not state its size.
        _require_room(circuit, device_size)
    with options_in_force(**options.as_keywords()):
        return preset_pass_manager(backend, options.seed32, routing_method=method, init_method=init_method).run(circuit)


def _require_room(circuit: QuantumCircuit, device_size: int) -> None:
    if circuit.num_qubits > device_size:
        raise ValueError(f"the circuit has {circuit.num_qubits} qubits, but the device has only {device_size}")


def preset_pass_manager(backend: BackendV2 | Target, seed: int, **keywords: Any) -> StagedPassManager:
    """Return the pass manager that ``transpile`` would use for a backend, with any further keywords of that."""
    if isinstance(backend, Target):
        return generate_preset_pass_manager(OPTIMIZATION_LEVEL, target=backend, seed_transpiler=seed, **keywords)
    return generate_preset_pass_manager(OPTIMIZATION_LEVEL, backend=backend, seed_transpiler=seed, **keywords)


def target_of(backend: BackendV2 | Target) -> Target:
    if isinstance(backend, Target):
        return backend
    return backend.target
