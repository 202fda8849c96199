"""Try a few recipes on a circuit, and keep the one that will have the fewest gates after routing."""

import math
import warnings
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.interface import Clock, OutOfTimeError
from qiskit_nnc.transpiler.borrowing.estimate import estimated_swaps, pairs_of
from qiskit_nnc.transpiler.borrowing.room import MOST_SPARES, Room, pinned_with_spares
from qiskit_nnc.transpiler.borrowing.synthesis import Ground, Recipe, Synthesiser, TooLargeError

# Qubits are borrowed only if the estimate is at most this share of that without them, since estimates are rough.
_WORTHWHILE_SHARE = 0.9

# Qiskit's syntheses of a controlled X gain most from the first spare, and a little from the second.
_FEW_SPARES = (1, 2)


class Pricing(NamedTuple):
    """How a circuit is judged.

    Attributes:
        qiskits_stage: Qiskit's own init stage, which will run on it.
        swap_price: the two-qubit gates that a SWAP of a quick routing will add in the end.
    """

    qiskits_stage: PassManager | None
    swap_price: float


class Borrowed(NamedTuple):
    """A circuit with spares as its last qubits.

    Attributes:
        cost: its estimated two-qubit gates after routing.
        places: if the layout is pinned, the place of each qubit on the device, spares included.
    """

    circuit: QuantumCircuit
    cost: float
    places: list[int] | None


def best_borrowing(
    circuit: QuantumCircuit, room: Room, ground: Ground, pricing: Pricing, clock: Clock
) -> Borrowed | None:
    """The circuit by its best recipe, or ``None`` if it is best to borrow nothing.

    The likeliest recipe comes first, and the circuit as it is comes last. So at the deadline the best so far is kept,
    without waiting for a synthesis whose time grows with the square of the controls.
    """
    best = None
    seen_pairs: set[bytes] = set()
    for recipe in _recipes(min(len(room.places) - circuit.num_qubits, MOST_SPARES), ground):
        try:
            candidate = Synthesiser(recipe, ground, clock).with_spares(circuit)
        except TooLargeError:
            continue
        except OutOfTimeError:
            break
        pairs = None if candidate is None else _pairs_after_qiskit(candidate, pricing)
        if candidate is None or pairs is None or pairs.tobytes() in seen_pairs:
            continue
        seen_pairs.add(pairs.tobytes())
        if best is None or len(pairs) < best.cost:
            borrowed = _priced(candidate, pairs, room, pricing, clock)
            if best is None or borrowed.cost < best.cost:
                best = borrowed

    if best is None or clock.expired():
        return best
    return best if _is_worthwhile(best, circuit, room, pricing, clock) else None


def _recipes(most_spares: int, ground: Ground) -> list[Recipe]:
    """The recipes to try. The AND needs spares that are in |0>."""
    recipes = [Recipe(most_spares, uses_and=True)] if ground.are_spares_zero else []
    for num_spares in sorted({most_spares, *_FEW_SPARES}):
        if num_spares <= most_spares:
            recipes.append(Recipe(num_spares, uses_and=False))
    return recipes


def _is_worthwhile(best: Borrowed, circuit: QuantumCircuit, room: Room, pricing: Pricing, clock: Clock) -> bool:
    """Whether a recipe is clearly better than the circuit as it is, or Qiskit cannot synthesise that at all."""
    pairs = _pairs_after_qiskit(circuit, pricing)
    cost = math.inf if pairs is None else len(pairs)
    if pairs is not None and best.cost > _WORTHWHILE_SHARE * cost:
        cost = _priced(circuit, pairs, room, pricing, clock).cost
    return best.cost <= _WORTHWHILE_SHARE * cost


def _pairs_after_qiskit(circuit: QuantumCircuit, pricing: Pricing) -> Ints | None:
    """The gates that Qiskit's init stage leaves of a circuit, or ``None`` if that stage fails on it."""
    if pricing.qiskits_stage is None:
        return pairs_of(circuit)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Cannot synthesize")  # it warns of having too few spares
            return pairs_of(pricing.qiskits_stage.run(circuit))
    except QiskitError:
        return None


def _priced(circuit: QuantumCircuit, pairs: Ints, room: Room, pricing: Pricing, clock: Clock) -> Borrowed:
    start_of = None if room.pinned is None else pinned_with_spares(room, pairs, circuit.num_qubits)
    swaps = 0.0 if room.graph is None else estimated_swaps(pairs, room.graph, start_of, clock)
    places = None if start_of is None else [room.places[index] for index in start_of]
    return Borrowed(circuit, len(pairs) + pricing.swap_price * swaps, places)
