"""Find the qubits of a device that are *dead* for one circuit, and which routing therefore avoids."""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.topology import LOSS
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES
from qiskit_nnc.transpiler.placement.calibration import DEAD, Calibration
from qiskit_nnc.transpiler.placement.natives import Natives

# These do nothing to a qubit, so no qubit is dead for having them broken or for being unable to translate them.
_IDLE_OPERATIONS = {"delay", "id", "barrier"}


def dead_qubits_of(natives: Natives) -> frozenset[int]:
    """The places on which the circuit would meet an error of 1, or which lack what it needs and most others have.

    What half of the places or more lack makes none of them dead. Places that are absent altogether are not among the
    dead, since those cannot be used even as a last resort.
    """
    calibration = natives.calibration
    is_dead = np.zeros(calibration.graph.num_places, dtype=bool)
    for name in _operations_that_may_run(natives):
        is_dead |= calibration.on_places[name][LOSS] >= DEAD

    for is_lacking in _places_lacking_each_need(natives):
        if _is_a_minority(is_lacking, calibration):
            is_dead |= is_lacking
    return frozenset(np.flatnonzero(is_dead).tolist()) - calibration.absent


def _non_gates_used(natives: Natives) -> set[str]:
    """The circuit's native measurements, resets and the like, which translation cannot make from anything else."""
    return set(natives.local_kinds).difference(natives.calibration.one_qubit_gates)


def _operations_that_may_run(natives: Natives) -> set[str]:
    """The device's one-qubit operations that the circuit may meet. Translation may write any of its gates."""
    calibration = natives.calibration
    names = _non_gates_used(natives).union(calibration.one_qubit_gates)
    if not natives.has_measurements and "measure" in calibration.on_places:
        names.add("measure")  # A circuit with no measurement, as for the Estimator, is read afterwards.
    return names - _IDLE_OPERATIONS


def _places_lacking_each_need(natives: Natives) -> list[NDArray[np.bool_]]:
    """For each thing that the circuit needs of a place, whether each place lacks it."""
    tables = natives.calibration.on_places
    lacks = [np.isnan(tables[name][LOSS]) for name in _non_gates_used(natives)]
    if not natives.basis.is_uniform:
        lacks.append(~natives.basis.can_translate(_gates_to_translate(natives)))
    return lacks


def _is_a_minority(is_lacking: NDArray[np.bool_], calibration: Calibration) -> bool:
    """Whether fewer than half of the places that are present lack something. The absent ones are taken to lack it."""
    num_absent = len(calibration.absent)
    num_lacking = int(is_lacking.sum()) - num_absent
    num_present = calibration.graph.num_places - num_absent
    return 2 * num_lacking < num_present


def _gates_to_translate(natives: Natives) -> set[str]:
    """The standard gates that a qubit must be able to run for this circuit, with those that routing adds."""
    names = set()
    for use in natives.uses:
        is_gate = not use.is_measurement and use.name != "reset" and use.name not in _IDLE_OPERATIONS
        if is_gate and use.num_qubits in (1, 2):
            # A gate that is not a standard one may take any one-qubit gate.
            names.add(use.name if use.name in STANDARD_GATES else "u")

    if any(use.num_qubits == 2 for use in natives.uses):
        names.add("swap")
        if _has_a_one_way_gate(natives.calibration):
            names.add("h")  # Qiskit turns such a gate round with Hadamard gates.
    return names


def _has_a_one_way_gate(calibration: Calibration) -> bool:
    """Whether some two-qubit gate is listed on some coupler in only one direction."""
    for table in calibration.on_couplers.values():
        lacks_forward, lacks_backward = np.isnan(table[LOSS]).T
        if (lacks_forward != lacks_backward).any():
            return True
    return False
