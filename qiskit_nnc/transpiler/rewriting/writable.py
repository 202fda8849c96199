"""Find the places on which the device's basis can express the gates of a rewritten circuit.

Those are the gates that ``gate_writer`` writes: a few Clifford gates, and ``rz``. In a basis with no rotation at all,
such as Clifford+T, T gates take the place of ``rz``.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.primitives import ONE, OTHER
from qiskit_nnc.solvers.interface import Clock, in_time
from qiskit_nnc.transpiler.placement.basis import Basis
from qiskit_nnc.transpiler.rewriting.gate_writer import CLIFFORD_NAMES, T_ANGLE, has_rotations
from qiskit_nnc.transpiler.rewriting.segments import Segments

# An angle that is this near a multiple of a T gate's angle is taken to be that multiple.
_T_ANGLE_ROUNDING = 1e-14


def can_write_cliffords(basis: Basis) -> NDArray[np.bool_]:
    """For each place, whether the Clifford gates of a rewritten circuit can be translated there."""
    return _can_write(basis, CLIFFORD_NAMES)


def can_write_all(basis: Basis, angles: Floats) -> NDArray[np.bool_]:
    """For each place, whether any rewritten circuit with these angles can be translated there. A symbol is NaN."""
    is_writable = can_write_cliffords(basis)
    if len(angles) == 0:
        return is_writable
    if has_rotations(basis):
        return is_writable & _can_write(basis, ("rz",))

    remainders = angles - T_ANGLE * np.round(angles / T_ANGLE)
    are_all_multiples = (np.abs(remainders) <= _T_ANGLE_ROUNDING).all()
    return is_writable & _can_write(basis, ("t", "tdg")) & are_all_multiples


def is_on_writable_places(segments: Segments, is_writable: NDArray[np.bool_], clock: Clock) -> bool:
    """Whether every gate that rewriting could replace lies on places for which ``is_writable`` is true."""
    for segment in in_time(segments.segments, clock):
        places = segment.rows[:, [ONE, OTHER]]
        if not is_writable[places].all():
            return False
    return True


def _can_write(basis: Basis, names: tuple[str, ...]) -> NDArray[np.bool_]:
    """For each place, whether these gates can be translated there at a fair price.

    In a basis where Qiskit cannot resynthesise gates, T gates are the dearest, and no later stage would take needless
    ones out again. So there a translation must add none.
    """
    if basis.is_restricted:
        return basis.can_translate_without_t(names)
    return basis.can_translate(names)
