"""The CX gates that run one layer on a caterpillar, after Dreier et al. (arXiv:2408.10907).

Each place holds a sum of the wires' letters. In a round, the carrier goes from the head to the tail at two CX a step,
and serves each side with one. Each place that it has passed then holds its wire plus the carrier, which is their term.
The carrier is left at the tail, and the one before it, the *anchor*, makes it a plain qubit again.
"""

from typing import NamedTuple

from qiskit_nnc.model.primitives import CX, SX, X, Z
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar
from qiskit_nnc.solvers.networks.layers import Layer
from qiskit_nnc.solvers.networks.terms import Gate, to_axes


class Network(NamedTuple):
    """With the place of each of the layer's wires before and after it."""

    gates: list[Gate]
    start_of: dict[int, int]
    end_of: dict[int, int]

    def reversed(self) -> "Network":
        return Network(self.gates[::-1], self.end_of, self.start_of)


def network_of(layer: Layer, shape: Caterpillar) -> Network:
    """It ends after the last round that has a term."""
    wire_at, waiting = dict(zip(shape.places, layer.carriers, strict=True)), dict(layer.terms_on)
    start_of = {wire: place for place, wire in wire_at.items()}
    along_x = {wire: one ^ other or (Z if one == X else X) for wire, (one, other) in layer.letters.items()}
    along_z = {wire: letters[0] for wire, letters in layer.letters.items()}
    gates = [gate for place, wire in wire_at.items() for gate in to_axes(place, along_z[wire], along_x[wire])]

    def meet(here: int, there: int, target: int) -> None:
        gates.append((CX, here + there - target, target))
        gates.extend(term.on(target) for term in waiting.pop(frozenset((wire_at[here], wire_at[there])), ()))

    def step(here: int, there: int, between: list[Gate]) -> None:
        meet(here, there, here)
        gates.extend([*between, (CX, here, there), *between])
        wire_at[here], wire_at[there] = wire_at[there], wire_at[here]

    anchors: list[int] = []
    postponed: list[Gate] = []
    while waiting:
        carrier, tail, last_side = wire_at[shape.spine[0]], shape.spine[-1], shape.sides[-1][-1:]
        gates += [(SX, shape.spine[0], 0)] * (along_z[carrier] != layer.letters[carrier][1])
        along_z[carrier] = layer.letters[carrier][1]
        for index, (place, sides) in enumerate(zip(*shape, strict=True)):
            for side in sides:
                if side not in last_side:
                    meet(place, side, side)
            if place != tail:
                step(place, shape.spine[index + 1], [])
        cleaning, after = [(CX, anchor, tail) for anchor in anchors], shape.shortened(len(shape.places) - 1)
        if not last_side:
            gates += [*postponed, *cleaning, *postponed[1:]]
            anchors, postponed = [tail], []
        elif anchors and len(waiting) > 1 and any(after.sides[-2:-1]) and not after.sides[-1]:
            # Between two sides the tail would hold up the next round. It cleans this carrier once it has retired.
            step(tail, last_side[0], [])
            postponed = [(CX, last_side[0], tail), (CX, tail, last_side[0])]
        else:
            step(tail, last_side[0], cleaning)
            anchors = [*last_side]
        shape = after
    inward = [(CX, nearer, place) for place, nearer in shape.branches]
    gates += [*inward, (CX, anchors[0], shape.spine[-1]), *inward[::-1]]
    gates += [gate for place, wire in wire_at.items() for gate in to_axes(place, along_z[wire], along_x[wire])[::-1]]
    return Network(gates, start_of, {wire: place for place, wire in wire_at.items()})
