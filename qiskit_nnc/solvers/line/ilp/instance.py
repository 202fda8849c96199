"""What the CBC worker is asked, and what it answers. Plain Python data, so the worker starts fast."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

_REQUEST = ("cutoff", "cuts", "root_only", "max_nodes", "seconds")


class Cut(NamedTuple):
    """At least ``swaps`` SWAPs among ``qubits`` are needed by their gates from number ``first`` to number ``last``."""

    qubits: tuple[int, ...]
    first: int
    last: int
    swaps: int


@dataclass(frozen=True)
class Instance:
    """Attributes:

    slots: for each gate, the earliest and the latest place that it can take in the gate sequence.
    precedences: pairs of gates that must run in that order, and together imply all others.
    homes: qubit q ends on the position where qubit ``homes[q]`` starts.
    cutoff: only costs below this are sought.
    root_only: stop after the linear relaxation and its cuts.
    """

    formulation: str
    num_qubits: int
    gates: list[list[int]]
    slots: list[tuple[int, int]]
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
        return self.cutoff is not None and bound >= self.cutoff

    def in_sequence(self, sequence: list[int]) -> "Instance":
        """The instance in which the gates must run in this sequence, and are numbered by it."""
        steps, prices = range(len(sequence)), self.joined_prices
        return replace(
            self,
            gates=[self.gates[gate] for gate in sequence],
            slots=[(step, step) for step in steps],
            precedences=list(pairwise(steps)),
            joined_prices=prices and [prices[gate] for gate in sequence],
            cuts=[],
        )

    def has_problem_of(self, other: "Instance") -> bool:
        """Whether the two differ only in what they ask for, so that one model serves both."""
        return other == replace(self, **{name: getattr(other, name) for name in _REQUEST})


class Answer(NamedTuple):
    """A proved bound and, if one was found, a routing. More answers follow until one is ``final``."""

    lower_bound: int
    final: bool = True
    gate_sequence: list[int] | None = None
    orders: list[list[int]] | None = None
