"""The transpiler pass. It checks its arguments, and hands each circuit to ``pipeline.route_circuit``."""

from collections.abc import Collection, Iterable, Set
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState
from qiskit.transpiler import CouplingMap, Target, TransformationPass, TranspilerError
from qiskit.transpiler.passes import DenseLayout, SetLayout, TrivialLayout, VF2Layout
from rustworkx import EdgeList

from qiskit_nnc.circuits.qiskit_internals import PassMetaclass
from qiskit_nnc.model.options import current_options
from qiskit_nnc.solvers.interface import SetupError, without_collection
from qiskit_nnc.transpiler.pipeline import route_circuit
from qiskit_nnc.transpiler.process.forks import avoid_dead_threads
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, Preset, preset_for
from qiskit_nnc.transpiler.settings.request import Request
from qiskit_nnc.transpiler.writing.layouts import LAYOUT_IS_PENDING

# Qiskit's passes that choose a layout and leave it to a later pass to apply it.
_LAYOUT_CHOOSERS = (DenseLayout, SetLayout, TrivialLayout, VF2Layout)

# Python's garbage collector is paused for a call whose time limit is no longer than this.
_LONGEST_UNCOLLECTED_SECONDS = 10


class _TakesEdges(PassMetaclass):
    """A metaclass that turns an ``EdgeList``, an array or a set of edges into a list, before Qiskit sees it.

    Qiskit compares a pass's arguments before ``__init__`` runs, which an ``EdgeList`` or an array cannot stand.
    """

    def __call__(cls, coupling_map: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(coupling_map, EdgeList | np.ndarray | Set):
            coupling_map = np.array(list(coupling_map)).tolist()
        return super().__call__(coupling_map, *arguments, **keywords)


class NNCRouting(TransformationPass, metaclass=_TakesEdges):
    """Route a circuit on a line of the device, or on all of it, with the fewest SWAPs, and report what is proved.

    The report goes to ``metadata["nnc"]`` of the output and to ``property_set["nnc"]``.

    Args:
        coupling_map: the device, as a ``CouplingMap``, a list of edges or a ``Target``.
        choose_layout: whether to choose the initial layout. By default the pass chooses one if the
            property set has none, and keeps one that is there.
        options: see docs/options.md. They apply on top of the ``options`` block in which the pass
            is built.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit.transpiler import PassManager
    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.cx([0, 1, 0], [1, 2, 2])
    >>> PassManager([NNCRouting(CouplingMap.from_line(3))]).run(circuit).metadata["nnc"]["swaps"]
    1
    """

    def __init__(
        self,
        coupling_map: CouplingMap | Target | Collection[Iterable[int]],
        *,
        choose_layout: bool | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        places_in_no_edge: frozenset[int] = frozenset()
        if isinstance(coupling_map, list | tuple):
            edges = [tuple(edge) for edge in coupling_map]
            coupling_map = CouplingMap(edges)
            places_in_no_edge = frozenset(range(coupling_map.size())).difference(*edges)

        if not isinstance(coupling_map, CouplingMap | Target):
            raise TypeError(f"coupling_map={coupling_map!r} is not a CouplingMap, a list of edges or a Target")
        if choose_layout not in (None, True, False):
            raise ValueError(f"choose_layout={choose_layout!r} is not True, False or None")

        self._request = Request(
            device=coupling_map,
            preset=preset_for("nnc", current_options(**options), DEFAULT_LEVEL, target=None),
            layout_stage=LayoutStage(),
            choose_layout=choose_layout,
            doubtful_places=places_in_no_edge,
        )

    def execute(self, passmanager_ir: DAGCircuit, state: PassManagerState, callback: Any = None) -> Any:
        """Run in a pass manager, after noting whether the layout has yet to be applied.

        That is so if it was chosen since the last transformation. The DAG alone cannot show this when the circuit's
        register has the name and size of the device's.
        """
        completed_passes = state.workflow_status.completed_passes
        state.property_set[LAYOUT_IS_PENDING] = any(isinstance(done, _LAYOUT_CHOOSERS) for done in completed_passes)
        return super().execute(passmanager_ir=passmanager_ir, state=state, callback=callback)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Route one circuit."""
        avoid_dead_threads()
        try:
            with _collector_paused_if_brief(self._request.preset.options.time_limit):
                return route_circuit(dag, self.property_set, self._request)
        except (SetupError, ValueError) as error:
            raise TranspilerError(f"qiskit-nnc: {error}") from error


class RoutingStep(NNCRouting):
    """The pass as the plugins and ``compare`` build it: with a method's preset, and after a known layout stage."""

    def __init__(self, device: CouplingMap | Target, preset: Preset, layout_stage: LayoutStage) -> None:
        super().__init__(device, choose_layout=not layout_stage.pins)
        self._request = replace(self._request, preset=preset, layout_stage=layout_stage)

    def name(self) -> str:
        """The public name, which is the one that callbacks and logs should show."""
        return NNCRouting.__name__


def _collector_paused_if_brief(time_limit: float | None) -> AbstractContextManager[None]:
    """A context in which the garbage collector is paused, unless the call may be long enough to pile up garbage."""
    if time_limit is not None and time_limit <= _LONGEST_UNCOLLECTED_SECONDS:
        return without_collection()
    return nullcontext()
