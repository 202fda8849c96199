"""Describe a device's own gates to the search, and write what it finds in them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.native_gates import Entangler, NativeGates
from qiskit_nnc.model.primitives import SX, H, Rewritten
from qiskit_nnc.model.topology import LOSS
from qiskit_nnc.solvers.rewriting import in_native_form
from qiskit_nnc.transpiler.placement.calibration import FROM_HIGHER_PLACE, FROM_LOWER_PLACE
from qiskit_nnc.transpiler.placement.natives import Natives


def native_gates_of(natives: Natives) -> NativeGates:
    """The gates in which circuits for a device are priced and written."""
    entangler = _entangler_of(natives)
    is_directed = False
    if entangler in (Entangler.CX, Entangler.ECR):
        runs = _directions_that_run(natives)
        is_directed = bool((runs[:, FROM_LOWER_PLACE] != runs[:, FROM_HIGHER_PLACE]).any())

    has_rzz = "rzz" in natives.fractional_gates
    pulse = SX if natives.basis.has_any("sx") else H
    return NativeGates(entangler, is_directed, has_rzz, pulse)


def _entangler_of(natives: Natives) -> Entangler:
    """The best of the device's two-qubit gates to write. For any other, Qiskit's translation of CZ will do."""
    names = set(natives.calibration.on_couplers)
    if "cz" in names:
        return Entangler.CZ
    if "cx" in names:
        return Entangler.CX
    if "ecr" in names:
        return Entangler.ECR
    if "iswap" in names:
        return Entangler.ISWAP
    return Entangler.CZ


def _directions_that_run(natives: Natives) -> np.ndarray:
    """For each coupler of the whole device and each direction, whether a CX or an ECR is listed there."""
    tables = [table for name, table in natives.calibration.on_couplers.items() if name in ("cx", "ecr")]
    return np.any([~np.isnan(table[LOSS]) for table in tables], axis=0)


def in_device_gates(
    replacement: Rewritten, gates: NativeGates, natives: Natives, new_place_of: Sequence[int] | None = None
) -> Rewritten:
    """A replacement in the device's own gates, with few pulses.

    It stays on its places. If it is to be moved as a whole afterwards, ``new_place_of`` says where each of them goes,
    so that its gates point as the couplers there do.
    """
    directed_pairs = None
    if gates.is_directed:
        directed_pairs = _directed_pairs(natives)
        if new_place_of is not None:
            directed_pairs = inverse(ints(new_place_of))[directed_pairs]

    num_places = len(replacement.start_of)
    return replace(replacement, rows=in_native_form(replacement.rows, num_places, gates, directed_pairs))


def _directed_pairs(natives: Natives) -> Ints:
    """The control and the target of each CX or ECR that the device runs."""
    couplers = natives.calibration.graph.couplers
    runs = _directions_that_run(natives)
    upward = couplers[runs[:, FROM_LOWER_PLACE]]
    downward = couplers[runs[:, FROM_HIGHER_PLACE], ::-1]
    return np.concatenate((upward, downward))
