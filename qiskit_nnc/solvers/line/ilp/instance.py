"""What the CBC worker is asked, and what it answers.

All of it is plain Python data, so that the worker need not import NumPy and starts quickly. Gates are known by their
numbers in the listing. An *order* lists the qubit at each position of the line.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

# The fields of an instance that say what is asked about its problem. The others describe the problem.
_REQUEST_FIELDS = ("cutoff", "cuts", "root_only", "max_nodes", "seconds")


class Cut(NamedTuple):
    """The gates among ``qubits``, from number ``first`` to number ``last``, need at least ``swaps`` SWAPs."""

    qubits: tuple[int, ...]
    first: int
    last: int
    swaps: int


class SlotRange(NamedTuple):
    """The slots that a gate can take, both ends included. A gate is in *slot* s if s gates run before it."""

    earliest: int
    latest: int

    @property
    def is_fixed(self) -> bool:
        return self.earliest == self.latest


def slots_as_listed(num_gates: int) -> list[SlotRange]:
    """The slots of gates that must run in the sequence in which they are listed."""
    return [SlotRange(gate, gate) for gate in range(num_gates)]


@dataclass(frozen=True)
class Instance:
    """A routing problem on a line, together with what CBC is asked to find out about it.

    Attributes:
        formulation: the model to build, "paper" or "strong".
        gates: the two qubits of each gate.
        slots: for each gate, the slots that it can take in the gate sequence.
        precedences: pairs (earlier gate, later gate) that together imply every dependency.
        initial_order: the order at the start, or ``None`` if the model may choose it.
        final_order: the order at the end, or ``None`` if it is not pinned.
        joined_prices: for each gate, the two-qubit gates that a SWAP adds if it follows the gate directly on the same
            pair. With ``None``, the cost is the number of SWAPs.
        seed: for CBC's random choices.
        homes: if given, qubit q must end on the position where qubit ``homes[q]`` starts.
        cutoff: if given, only routings that cost less than this are sought.
        cuts: known optima of sub-circuits, from which the strong model makes window cuts.
        root_only: the strong model stops after its linear relaxation and cuts, and does not branch.
        max_nodes: the most nodes of CBC's branch and bound, or ``None`` for no limit.
        seconds: the time limit, or ``None`` for no limit.
    """

    formulation: str
    num_qubits: int
    gates: list[list[int]]
    slots: list[SlotRange]
    precedences: list[tuple[int, int]]
    initial_order: list[int] | None
    final_order: list[int] | None
    joined_prices: list[int] | None
    seed: int
    homes: list[int] | None = None
    cutoff: int | None = None
    cuts: list[Cut] = field(default_factory=list)
    root_only: bool = False
    max_nodes: int | None = None
    seconds: float | None = None

    def is_closed_by(self, bound: int) -> bool:
        """Whether this lower bound shows that no routing costs less than the cutoff."""
        return self.cutoff is not None and bound >= self.cutoff

    def in_sequence(self, sequence: list[int]) -> "Instance":
        """The instance in which the gates must run in this sequence, and are numbered by it.

        The cuts are dropped, since they refer to the old numbers.
        """
        joined_prices = None
        if self.joined_prices is not None:
            joined_prices = [self.joined_prices[gate] for gate in sequence]

        return replace(
            self,
            gates=[self.gates[gate] for gate in sequence],
            slots=slots_as_listed(len(sequence)),
            precedences=list(pairwise(range(len(sequence)))),
            joined_prices=joined_prices,
            cuts=[],
        )

    def has_problem_of(self, other: "Instance") -> bool:
        """Whether the two instances differ only in what they ask for, so that one model serves both."""
        request = {name: getattr(other, name) for name in _REQUEST_FIELDS}
        return replace(self, **request) == other


class Answer(NamedTuple):
    """One of the worker's replies to an instance.

    Attributes:
        lower_bound: a cost that no routing is below.
        final: whether this is the last answer to the instance.
        gate_sequence: the gates of a routing in the sequence in which they run, or ``None`` if there is no routing.
        orders: the order in which each gate of that sequence runs. The order at the end may follow them.
    """

    lower_bound: int
    final: bool = True
    gate_sequence: list[int] | None = None
    orders: list[list[int]] | None = None
