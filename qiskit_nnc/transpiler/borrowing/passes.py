"""The two passes of the stage: one borrows qubits before Qiskit's own init stage, and one lays them out after it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import SwapGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet
from qiskit.transpiler import TransformationPass, TranspilerError
from qiskit.transpiler.passes import SetLayout

from qiskit_nnc.solvers.interface import Clock, SetupError, surviving
from qiskit_nnc.transpiler.borrowing.choice import Candidate, Chooser, LaterStages
from qiskit_nnc.transpiler.borrowing.room import PlaceLimits, room_for
from qiskit_nnc.transpiler.borrowing.synthesis import SynthesisRules, wide_operations
from qiskit_nnc.transpiler.process.forks import avoid_dead_threads
from qiskit_nnc.transpiler.writing import layouts

# The choice of a recipe may take this share of the time limit. Routing gets what it leaves.
_TIME_SHARE = 0.3

# The key in the property set for the layout of a pinned circuit with its spares, until Qiskit's stage has run.
_PINNED_PLACES = "nnc_pinned_places"

_REGISTER_NAME = "spare"


@dataclass(frozen=True, eq=False)
class BorrowingRequest:
    """All that a call says about borrowing.

    Attributes:
        pinning: if the layout is known, a pass equal to the one with which Qiskit's layout stage sets the user's. For
            the trivial layout method, that pass sets ``None``.
    """

    limits: PlaceLimits
    rules: SynthesisRules
    later: LaterStages
    pinning: SetLayout | None


class BorrowQubits(TransformationPass):
    """Synthesise wide operations with spare qubits, where that saves gates after routing.

    The spares are a new register after the circuit's own qubits. If none pays, the circuit is left untouched.
    """

    def __init__(self, request: BorrowingRequest) -> None:
        super().__init__()
        self._request = request

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        started = time.monotonic()
        circuit = dag_to_circuit(dag, copy_operations=False)
        if next(wide_operations(circuit), None) is None or self.property_set["layout"] is not None:
            return dag

        avoid_dead_threads()
        pinned_places = self._pinned_places(dag)
        time_limit = self._request.limits.options.time_limit
        clock = Clock(None if time_limit is None else _TIME_SHARE * time_limit, started)
        borrowed = None
        try:
            with surviving("borrowing", clock):
                borrowed = self._best_borrowing(circuit, pinned_places, clock)
        except SetupError as error:
            raise TranspilerError(f"qiskit-nnc: {error}") from error

        self.property_set[layouts.SECONDS_BEFORE_ROUTING] = clock.elapsed
        if borrowed is None:
            return dag
        self.property_set[layouts.SPARE_QUBITS] = borrowed.circuit.num_qubits - circuit.num_qubits
        self.property_set[_PINNED_PLACES] = borrowed.places
        dag = _with_spare_register(borrowed.circuit, num_own=circuit.num_qubits)

        # Qiskit's ``num_input_qubits`` stays as it was, so its layouts count the spares among the ancillas.
        self.property_set["original_qubit_indices"] = {bit: index for index, bit in enumerate(dag.qubits)}
        return dag

    def _pinned_places(self, dag: DAGCircuit) -> list[int] | None:
        """The place of each qubit if the layout is pinned, and ``None`` if it is free.

        The list is empty for a layout of other qubits, about which the layout stage will complain.
        """
        if self._request.pinning is None:
            return None
        if self._request.pinning.layout is None:
            return list(range(dag.num_qubits()))
        pinning = SetLayout(self._request.pinning.layout)
        pinning.property_set = PropertySet()
        pinning.run(dag)
        place_of_bit = pinning.property_set["layout"].get_virtual_bits()
        if set(place_of_bit) != set(dag.qubits):
            return []
        return [place_of_bit[bit] for bit in dag.qubits]

    def _best_borrowing(
        self, circuit: QuantumCircuit, pinned_places: Sequence[int] | None, clock: Clock
    ) -> Candidate | None:
        request = self._request
        if pinned_places == []:
            return None
        room = room_for(circuit.num_qubits, pinned_places, request.limits, clock)
        if room is None:
            return None
        return Chooser(room, request.rules, request.later, clock).best_borrowing(circuit)


def _with_spare_register(circuit: QuantumCircuit, num_own: int) -> DAGCircuit:
    """The circuit as a DAG, with its qubits from ``num_own`` on in a register whose name is not taken."""
    taken_names = {register.name for register in (*circuit.qregs, *circuit.cregs)}
    name = _REGISTER_NAME
    while name in taken_names:
        name += "_"
    dag = circuit_to_dag(circuit, copy_operations=False)
    dag.add_qreg(QuantumRegister(name=name, bits=circuit.qubits[num_own:]))
    return dag


class LayOutSpares(TransformationPass):
    """Give the spares their places in the two cases where Qiskit's layout stage will not.

    - With a pinned layout, that stage would set one for the circuit's own qubits only. So the layout is set here, and
      the pass that would set it again is marked as done.
    - With no coupling map there is no such stage, and so no ``layout`` that could tell the spares from the rest.
    """

    def __init__(self, request: BorrowingRequest, has_layout_stage: bool) -> None:
        super().__init__()
        self._pinning = request.pinning
        self._has_layout_stage = has_layout_stage

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        num_spares = self.property_set[layouts.SPARE_QUBITS]
        if not num_spares:
            return dag
        self._bring_spares_home(dag, num_spares)

        places = self.property_set[_PINNED_PLACES]
        if places is not None:
            self.property_set["layout"] = layouts.layout_on(dag, places)
        elif not self._has_layout_stage:
            return layouts.with_trivial_layout(dag, self.property_set)
        return dag

    def _bring_spares_home(self, dag: DAGCircuit, num_spares: int) -> None:
        """Put SWAPs back until each spare ends on its own wire.

        Qiskit's stage takes SWAPs out and notes the permutation, but later reads it for the circuit's own qubits only.
        """
        end_of = self.property_set["virtual_permutation_layout"]
        if end_of is None:
            return
        for home in range(dag.num_qubits() - num_spares, dag.num_qubits()):
            end = end_of[dag.qubits[home]]
            if end != home:
                dag.apply_operation_back(SwapGate(), (dag.qubits[end], dag.qubits[home]))
                end_of.swap(end, home)

    def execute(self, passmanager_ir: DAGCircuit, state: PassManagerState, callback: Any = None) -> Any:
        """Run, and keep Qiskit's ``SetLayout`` from undoing our layout. A pass manager skips what is marked as done."""
        dag, state = super().execute(passmanager_ir=passmanager_ir, state=state, callback=callback)
        if state.property_set.pop(_PINNED_PLACES, None) is not None:
            state.workflow_status.completed_passes.add(self._pinning)
        return dag, state
