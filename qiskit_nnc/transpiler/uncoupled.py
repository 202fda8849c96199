"""A report for a circuit whose target couples every pair of qubits, as simulators do."""

import inspect
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, PassManager, TransformationPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.solution import verdict
from qiskit_nnc.solvers.plans.steps import engine_of
from qiskit_nnc.transpiler.layout_stage import LayoutStage
from qiskit_nnc.transpiler.reports import Report
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.writing import layouts

_CALLERS_SEARCHED = 8


class Uncoupled(TransformationPass):
    """Reports 0 SWAPs. Only to restore a layout that Qiskit has permuted does it insert any."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self._options = options

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        options, properties = self._options, self.property_set
        if options.restore_layout and layouts.homes(dag, properties):
            on_all = options.updated(line=None, topology="device", engine="auto", formulation="strong")
            step = RoutingStep(CouplingMap.from_full(dag.num_qubits()), on_all, LayoutStage(pins=True))
            step.property_set = properties
            return step.run(dag)
        engine = engine_of(options)
        facts = {"swaps": 0, "gate_order": options.gate_order, "objective": "swaps", **verdict(0, 0, None, "proved")}
        facts |= {"engine": "search" if engine == "auto" else engine, "pinned": properties["layout"] is not None}
        facts |= {"topology": "device", "restore_layout": options.restore_layout}
        report = properties["nnc"] = Report(facts, ["There is no coupling map, so nothing was routed."]).finished(0.0)
        dag.metadata = {**(dag.metadata or {}), "nnc": report}
        return dag


def run_without_routing_stage(stage: PassManager) -> None:
    """Put a stage ahead of translation, in the preset pass manager that is being built.

    With no coupling map, Qiskit asks the plugin for its routing stage and then drops it, and no
    setting says otherwise. But it goes on to ask the same plugin manager, made for this one build, for
    the translation stage. If no such manager is among the callers, there is simply no report.
    """
    manager = _builders_manager()
    if manager is None:
        return

    def next_stage(name: str, *arguments: Any, **keywords: Any) -> PassManager | None:
        built = PassManagerStagePluginManager.get_passmanager_stage(manager, name, *arguments, **keywords)
        if name != "translation":
            return built
        del manager.get_passmanager_stage
        return stage if built is None else stage + built

    manager.get_passmanager_stage = next_stage


def _builders_manager() -> PassManagerStagePluginManager | None:
    """Never a user's own manager, which lives on, and whose caller gets the routing stage anyway."""
    frame = inspect.currentframe()
    for _ in range(_CALLERS_SEARCHED):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__", "").startswith("qiskit.transpiler.preset_passmanagers."):
            manager = frame.f_locals.get("plugin_manager")
            if isinstance(manager, PassManagerStagePluginManager):
                return manager
    return None
