"""One side of a case, as it runs in a worker: build, transpile, count, bind and check."""

import gc
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter

from benchmarks.instances import qft
from benchmarks.sweep.cases import UNBOUND, Case, values_for
from benchmarks.sweep.checking import distances
from benchmarks.sweep.devices import DEVICES
from benchmarks.sweep.figures import figures_of, first_misfit
from benchmarks.sweep.recipes.inputs import SMALL
from benchmarks.sweep.records import BINDING, CHECKING, COUNTING, TRANSPILING, Settings, Side
from qiskit_nnc import options
from qiskit_nnc.solvers.kernels import all_kernels
from qiskit_nnc.solvers.running.failures import STRICT
from qiskit_nnc.transpiler.process.reuse import forget_all

MOST_BINDS = 15
BINDING_SECONDS = 0.5
"""No further bind is begun after this long."""


def prepare_worker() -> None:
    """Make a step that fails raise, and pay for what only the first call in a process pays for."""
    os.environ[STRICT] = "1"
    warnings.simplefilter("ignore", DeprecationWarning)
    all_kernels().load()
    for method in (None, "nnc_best"):
        transpile(qft(5), **DEVICES["u-cx"].transpile_arguments(), routing_method=method, seed_transpiler=0)


def run_side(case: Case, settings: Settings, method: str | None) -> Iterator[Side]:
    """Before each step, and at the end, yield all that is known so far. The plain side has no ``method``."""
    _load_device(case.device)
    device = DEVICES[case.device]
    circuit = case.circuit(settings.seed)
    values = values_for(circuit, settings.seed)
    forget_all()

    side = Side(step=TRANSPILING)
    yield side
    started = time.perf_counter()
    result = _transpiled(circuit, case.device, settings, method)
    seconds = time.perf_counter() - started
    report = result.metadata.get("nnc", {})

    side = replace(side, step=COUNTING, seconds=seconds, routing_seconds=report.get("seconds"))
    yield side
    side = replace(side, figures=figures_of(result, device), misfit=first_misfit(result, device))

    if case.binding == UNBOUND:
        side = replace(side, step=BINDING)
        yield side
        result, bind_seconds = _bound_and_timed(result, values)
        side = replace(side, bind_seconds=bind_seconds)

    if case.size == SMALL:
        side = replace(side, step=CHECKING)
        yield side
        side = replace(side, distances=distances(circuit.assign_parameters(values), result, settings.seed))
    yield side


@cache
def _load_device(name: str) -> None:
    """Read the device once, so that the first side to use it is not the slower for that."""
    transpile(QuantumCircuit(1), **DEVICES[name].transpile_arguments())
    gc.freeze()  # Otherwise a full collection, which walks all that was loaded, lands in some side's time.


def _transpiled(circuit: QuantumCircuit, device: str, settings: Settings, method: str | None) -> QuantumCircuit:
    chosen_options = {}
    if settings.time_limit is not None:
        chosen_options["time_limit"] = settings.time_limit
    with options(**chosen_options):
        return transpile(
            circuit,
            **DEVICES[device].transpile_arguments(),
            routing_method=method,
            optimization_level=settings.level,
            seed_transpiler=settings.seed,
        )


def _bound_and_timed(circuit: QuantumCircuit, values: dict[Parameter, float]) -> tuple[QuantumCircuit, float]:
    """The bound circuit, and the seconds of the quickest of several binds. Transpiling may have dropped parameters."""
    own_values = [values[parameter] for parameter in circuit.parameters]
    times: list[float] = []
    while len(times) < MOST_BINDS and sum(times) < BINDING_SECONDS:
        started = time.perf_counter()
        bound = circuit.assign_parameters(own_values)
        times.append(time.perf_counter() - started)
    return bound, min(times)
