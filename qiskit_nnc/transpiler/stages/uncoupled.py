"""A report for a circuit whose target couples every pair of qubits, as simulators do."""

from dataclasses import replace
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, PassManager, TransformationPass, TranspilerError
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_nnc.circuits.qiskit_internals import builders_manager
from qiskit_nnc.model.solution import verdict
from qiskit_nnc.transpiler.routing_pass import RoutingStep
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing import layouts
from qiskit_nnc.transpiler.writing.reports import Report


class Uncoupled(TransformationPass):
    """Reports 0 SWAPs. Only to restore a layout that Qiskit has permuted does it insert any."""

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self._preset = preset

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        options, properties = self._preset.options, self.property_set
        if options.qubits is not None and not set(options.qubits).issuperset(range(dag.num_qubits())):
            raise TranspilerError("qiskit-nnc: the option qubits needs a coupling map; without one, qubit i stays on i")
        if options.restore_layout and layouts.homes(dag, properties):
            on_all = replace(self._preset, rewrites=False).with_options(
                line=None, qubits=None, topology="device", engine="auto", formulation="strong"
            )
            step = RoutingStep(CouplingMap.from_full(dag.num_qubits()), on_all, LayoutStage(pins=True))
            step.property_set = properties
            return step.run(dag)
        engine = options.engine_used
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
    manager = builders_manager()
    if manager is None:
        return

    def next_stage(name: str, *arguments: Any, **keywords: Any) -> PassManager | None:
        built = PassManagerStagePluginManager.get_passmanager_stage(manager, name, *arguments, **keywords)
        if name != "translation":
            return built
        del manager.get_passmanager_stage
        return stage if built is None else stage + built

    manager.get_passmanager_stage = next_stage
