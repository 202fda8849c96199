"""The check that every rewritten circuit passes before it is used. It shares no code with the engine.

Both circuits are brought to one form by pushing their Clifford gates to the end: rotations about signed Pauli strings,
and then one Clifford. The circuits are equal if all of these hold:

- The two Cliffords are equal.
- Each rotation of the new circuit is about the same signed string as the one with the same angle in the original.
- The rotations that the new circuit leaves out cancel each other.
- No two rotations that anticommute have changed their order.

A rotation is known by the number of its angle. Its *index* counts the rotations of the original from 0, and a set of
rotations is an integer with the bits of their indices.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.model.primitives import CX, CZ, FIRST_COUPLING, OP, SWAP, SX, TURN, A, B, H, Rewritten, S
from qiskit_nnc.model.topology import Graph

_Pauli = tuple[int, int, int]
"""``(x, z, power)`` stands for i**power Z^z X^x, where ``x`` and ``z`` have a bit for each qubit.

It is a plain tuple because one or two are made for every gate.
"""

_Watched = Callable[[Iterable[Any]], Iterable[Any]]

# Phases, as powers of i.
_PLUS_I = 1
_MINUS_ONE = 2
_MINUS_I = 3
_NUM_PHASES = 4

# Rotations may be left out only if their exact sum is below both of these. The first is a share of their sizes, so that
# tiny angles are never dropped. The second is an angle, so that huge ones cannot hide another.
_MOST_RELATIVE_REMAINDER = 1e-14
_MOST_REMAINDER = 1e-11

_BYTE_BITS = 8


class _PauliCircuit(NamedTuple):
    """A circuit with its Clifford gates pushed to the end.

    Attributes:
        axis_of: the signed string of each rotation, by the number of its angle, in the order of the rotations.
        tableau: for each place, the strings at the start that the Clifford turns into X and into Z on that place.
    """

    axis_of: dict[int, _Pauli]
    tableau: list[tuple[_Pauli, _Pauli]]


class _Dropped(NamedTuple):
    """A rotation that the new circuit leaves out. The angle has the sign of the rotation's string in it."""

    original_index: int
    angle: float


def check_rewritten(
    original: Ints, new: Rewritten, angles: Sequence[float], graph: Graph, watched: _Watched = iter
) -> None:
    """Raise ``InvalidRoutingError`` unless the circuits are equal up to a phase, with the new gates on couplers.

    ``angles`` has NaN for a symbol. Every long loop takes its items through ``watched``, which may raise an error to
    give the check up.
    """
    places = list(range(graph.num_places))
    start_of = new.start_of.tolist()
    end_of = new.end_of.tolist()
    if sorted(start_of) != places or sorted(end_of) != places:
        raise InvalidRoutingError("a rewritten circuit's layout is no permutation")

    couplings = new.rows[new.rows[:, OP] >= FIRST_COUPLING]
    if (graph.rows_of(couplings[:, [A, B]]) < 0).any():
        raise InvalidRoutingError("a rewritten gate is on no coupler")

    before = _push_cliffords_to_end(original, start_of, watched)
    after = _push_cliffords_to_end(new.rows, places, watched)
    if before.tableau != [after.tableau[place] for place in end_of]:
        raise InvalidRoutingError("a rewritten circuit ends in another Clifford")
    if any(before.axis_of.get(number) != axis for number, axis in after.axis_of.items()):
        raise InvalidRoutingError("a rewritten rotation has another axis or sign")

    kept = list(after.axis_of)
    rotations = _OriginalRotations(before.axis_of, watched)
    rotations.cancel(before.axis_of.keys() - kept, angles)
    rotations.run(kept)


def _product(left: _Pauli, right: _Pauli, power: int = 0) -> _Pauli:
    """Return i**power times the product of two strings."""
    left_x, left_z, left_power = left
    right_x, right_z, right_power = right
    power += left_power + right_power + _MINUS_ONE * (left_x & right_z).bit_count()
    return left_x ^ right_x, left_z ^ right_z, power % _NUM_PHASES


def _with_phase(pauli: _Pauli, extra_power: int) -> _Pauli:
    """Return i**extra_power times a string."""
    x, z, power = pauli
    return x, z, (power + extra_power) % _NUM_PHASES


def _push_cliffords_to_end(rows: Ints, qubit_at: Sequence[int], watched: _Watched) -> _PauliCircuit:
    """Replay a circuit on a tableau. In the strings, bit ``qubit_at[p]`` is for the qubit that starts on place p."""
    # These are the strings at the start that the gates so far turn into X, and into Z, on each place.
    x_on = [(1 << qubit, 0, 0) for qubit in qubit_at]
    z_on = [(0, 1 << qubit, 0) for qubit in qubit_at]
    axis_of: dict[int, _Pauli] = {}

    gates = zip(rows[:, OP].tolist(), rows[:, A].tolist(), rows[:, B].tolist(), strict=True)
    for gate, a, b in watched(gates):
        if gate == CX:
            x_on[a] = _product(x_on[a], x_on[b])
            z_on[b] = _product(z_on[a], z_on[b])
        elif gate == H:
            x_on[a], z_on[a] = z_on[a], x_on[a]
        elif gate == CZ:
            x_on[a] = _product(x_on[a], z_on[b])
            x_on[b] = _product(x_on[b], z_on[a])
        elif gate == SX:
            z_on[a] = _product(z_on[a], x_on[a], _MINUS_I)
        elif gate == S:  # each of the b gates multiplies X by iZ
            if b % 2:
                x_on[a] = _product(z_on[a], x_on[a], _PLUS_I * b)
            else:
                x_on[a] = _with_phase(x_on[a], _PLUS_I * b)
        elif gate == SWAP:
            x_on[a], x_on[b] = x_on[b], x_on[a]
            z_on[a], z_on[b] = z_on[b], z_on[a]
        elif gate == TURN and abs(b) - 1 not in axis_of:
            axis = z_on[a]
            if b < 0:
                axis = _with_phase(axis, _MINUS_ONE)
            axis_of[abs(b) - 1] = axis
        else:
            raise InvalidRoutingError("a rewritten rotation is repeated, or a gate is unknown")
    return _PauliCircuit(axis_of, list(zip(x_on, z_on, strict=True)))


class _OriginalRotations:
    """The rotations of the original circuit, which are struck off as the new circuit accounts for them."""

    def __init__(self, axis_of: dict[int, _Pauli], watched: _Watched) -> None:
        self._axis_of = axis_of
        self._watched = watched
        self._index_of = {number: index for index, number in enumerate(axis_of)}
        self._with_x_on = _sets_by_qubit([x for x, _, _ in axis_of.values()], watched)
        self._with_z_on = _sets_by_qubit([z for _, z, _ in axis_of.values()], watched)
        self._waiting = (1 << len(axis_of)) - 1  # the set of those that are not yet struck off

    def cancel(self, numbers: Iterable[int], angles: Sequence[float]) -> None:
        """Strike off the rotations that the new circuit leaves out. Raise unless they cancel each other.

        A rotation joins the latest open sum for its string, unless a waiting rotation that it does not commute with
        stands between them. Then it opens a sum of its own. A sum is closed when its angles add up to nothing.
        """
        open_sums_of: dict[tuple[int, int], list[list[_Dropped]]] = defaultdict(list)
        for number in self._watched(sorted(numbers, key=self._index_of.__getitem__)):
            x, z, power = self._axis_of[number]
            is_negated = power >= _MINUS_ONE
            dropped = _Dropped(self._index_of[number], -angles[number] if is_negated else angles[number])

            open_sums = open_sums_of[x, z]
            if not open_sums or self._is_blocked(number, since=open_sums[-1][-1].original_index):
                open_sums.append([dropped])
                continue

            latest_sum = open_sums[-1]
            latest_sum.append(dropped)
            if _add_up_to_nothing([member.angle for member in latest_sum]):
                self._waiting -= sum(1 << member.original_index for member in latest_sum)
                open_sums.pop()

        if any(open_sums_of.values()):
            raise InvalidRoutingError("a rotation is missing from a rewritten circuit, and nothing near it cancels it")

    def run(self, numbers: Iterable[int]) -> None:
        """Strike off rotations in the new circuit's order. Raise if one overtakes another that it anticommutes with."""
        for number in self._watched(numbers):
            bit = 1 << self._index_of[number]
            overtaken = self._waiting & (bit - 1)
            if overtaken and overtaken & self._anticommuting_with(number):
                raise InvalidRoutingError("two rewritten rotations that do not commute changed places")
            self._waiting ^= bit

    def _is_blocked(self, number: int, since: int) -> bool:
        """Tell whether a rotation anticommutes with a waiting one that is before it, from the index ``since`` on."""
        between = (1 << self._index_of[number]) - (1 << since)
        return bool(self._waiting & between & self._anticommuting_with(number))

    def _anticommuting_with(self, number: int) -> int:
        """Return the set of all the rotations that anticommute with one."""
        x, z, _ = self._axis_of[number]
        anticommuting = 0
        for qubit in _set_bits(x):
            anticommuting ^= self._with_z_on.get(qubit, 0)
        for qubit in _set_bits(z):
            anticommuting ^= self._with_x_on.get(qubit, 0)
        return anticommuting


def _sets_by_qubit(qubits_of_rotation: Sequence[int], watched: _Watched) -> dict[int, int]:
    """Transpose a matrix of bits: from a set of qubits for each rotation to a set of rotations for each qubit."""
    # The sets are built as bytes, since setting a bit of a long integer would copy it.
    num_bytes = len(qubits_of_rotation) // _BYTE_BITS + 1
    bytes_of: dict[int, bytearray] = defaultdict(lambda: bytearray(num_bytes))
    for index, qubits in watched(enumerate(qubits_of_rotation)):
        byte = index // _BYTE_BITS
        mask = 1 << index % _BYTE_BITS
        for qubit in _set_bits(qubits):
            bytes_of[qubit][byte] |= mask
    return {qubit: int.from_bytes(rotations, "little") for qubit, rotations in bytes_of.items()}


def _set_bits(number: int) -> Iterator[int]:
    """Yield the indices of the bits that are 1, from the highest down."""
    while number:
        index = number.bit_length() - 1
        yield index
        number ^= 1 << index


def _add_up_to_nothing(angles: Sequence[float]) -> bool:
    """Tell whether some angles cancel but for rounding. With a NaN among them, they do not."""
    remainder = abs(math.fsum(angles))
    return remainder <= _MOST_REMAINDER and remainder <= _MOST_RELATIVE_REMAINDER * sum(map(abs, angles))
