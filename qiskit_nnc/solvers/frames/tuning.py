"""The weights by which a pass of the search judges its states, and the settings that plans start from."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The settings of one pass. Weights and prices are in moves.

    A state's estimate is a weighted sum of the costs of some strings: those of the coming rotations, and the rows of a
    *reference* frame. The reference keeps the state's own frame from drifting so far that the way back is long.
    The *cost* of a string is the number of moves, or two-qubit gates, that gather it on one place. The *rows* of a
    frame are the Pauli strings of its tableau, which a state keeps in its reference columns.

    Attributes:
        lookahead: how many rotations past the next one count.
        rotation_weight: the weight of the next rotation, and of any earlier one that is still to run.
        decay: the factor by which each later rotation counts less than the one before it.
        reference_weight: the weight of each row of the reference.
        reference_interval: the reference changes after this many rotations, to the lightest frame that the input
            circuit has among the next so many. With 0, it is the circuit's last frame throughout.
        reference_lead: how many rotations early each of those changes is made.
        way_back_weight: the weight of each row of the last frame, on the way back.
        exponent: a string of the cost c counts as ((1 + c)**exponent - 1) / exponent.
        num_choices: how many ready rotations a state tries as its next.
        margin: such a choice is dropped if its cost puts the state this far behind the best.
        depth_price: what is added to the price of a move that makes the circuit deeper.
    """

    lookahead: int = 32
    rotation_weight: float = 0.4
    decay: float = 0.88
    reference_weight: float = 0.1
    reference_interval: int = 0
    reference_lead: int = 0
    way_back_weight: float = 0.3
    exponent: float = 0.7
    num_choices: int = 3
    margin: float = 3.0
    depth_price: float = 0.1


FOR_LADDERS = (
    Tuning(rotation_weight=0.45, decay=0.93, reference_weight=0.15),
    Tuning(rotation_weight=0.6, decay=0.88, reference_weight=0.15),
)
"""For circuits with many gates for each rotation, such as the ladders of CX gates in chemistry that undo themselves."""

FOR_ARITHMETIC = (
    Tuning(
        rotation_weight=0.6,
        decay=0.7,
        reference_weight=0.2,
        reference_interval=7,
        reference_lead=3,
        way_back_weight=0.5,
    ),
    Tuning(rotation_weight=0.25, decay=0.88, reference_weight=0.2, reference_interval=14),
)
"""For circuits such as arithmetic, in which it pays to follow the input's own frames."""

FOR_TOFFOLIS = (
    Tuning(
        lookahead=8,
        rotation_weight=0.7,
        decay=0.84,
        reference_weight=0.115,
        reference_interval=4,
        reference_lead=2,
        way_back_weight=0.2,
        num_choices=2,
        margin=6.0,
    ),
    FOR_ARITHMETIC[0],
)
"""For circuits whose rotations are mostly T gates. Few are ready at once, so a short lookahead buys a wider beam."""
