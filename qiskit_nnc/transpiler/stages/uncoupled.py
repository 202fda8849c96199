"""Give a circuit its report even if the target couples every pair of qubits, as simulators do."""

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
from qiskit_nnc.transpiler.writing.reports import NO_COUPLING_MAP, Report, engine_without_a_solve


class Uncoupled(TransformationPass):
    """The pass that stands in for routing where there is no coupling map.

    It reports 0 SWAPs. The one exception is ``restore_layout``, which takes SWAPs if Qiskit has permuted the qubits.
    """

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self._preset = preset

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        options = self._preset.options
        if options.qubits is not None and not set(options.qubits).issuperset(range(dag.num_qubits())):
            raise TranspilerError("qiskit-nnc: the option qubits needs a coupling map; without one, qubit i stays on i")

        if options.restore_layout and layouts.homes(dag, self.property_set):
            return self._with_layout_restored(dag)

        report = self._report_of_no_swaps().finished(seconds=0.0)
        self.property_set["nnc"] = report
        dag.metadata = {**(dag.metadata or {}), "nnc": report}
        return dag

    def _with_layout_restored(self, dag: DAGCircuit) -> DAGCircuit:
        """Route on a complete graph, where the only SWAPs needed are those that bring the qubits back."""
        preset = replace(self._preset, rewrites=False)
        preset = preset.with_options(line=None, qubits=None, topology="device", engine="auto", formulation="strong")
        routing_pass = RoutingStep(CouplingMap.from_full(dag.num_qubits()), preset, LayoutStage(pins=True))
        routing_pass.property_set = self.property_set
        return routing_pass.run(dag)

    def _report_of_no_swaps(self) -> Report:
        options = self._preset.options
        facts = {
            "swaps": 0,
            "gate_order": options.gate_order,
            "objective": "swaps",
            **verdict(cost=0, lower_bound=0, proof=None, obstacle="proved"),
            "engine": engine_without_a_solve(options),
            "pinned": self.property_set["layout"] is not None and not self.property_set[layouts.SPARE_QUBITS],
            "topology": "device",
            "restore_layout": options.restore_layout,
            "spare_qubits": self.property_set[layouts.SPARE_QUBITS] or 0,
        }
        return Report(facts, notes=[NO_COUPLING_MAP])


def run_without_routing_stage(stage: PassManager) -> None:
    """Put a stage ahead of translation, in the preset pass manager that is being built.

    With no coupling map, Qiskit asks the plugin for its routing stage and then drops it, and no setting says
    otherwise. But it goes on to ask the same plugin manager, made for this one build, for the translation stage. So
    that manager's method is replaced until then. If no such manager is among the callers, there is simply no report.
    """
    manager = builders_manager()
    if manager is None:
        return

    def get_stage(name: str, *arguments: Any, **keywords: Any) -> PassManager | None:
        built = PassManagerStagePluginManager.get_passmanager_stage(manager, name, *arguments, **keywords)
        if name != "translation":
            return built
        del manager.get_passmanager_stage
        if built is None:
            return stage
        return stage + built

    manager.get_passmanager_stage = get_stage
