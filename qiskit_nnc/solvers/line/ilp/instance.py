"""What the CBC worker is asked, and what it answers. Plain Python data, so the worker starts fast."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Cut(NamedTuple):
    """At least ``swaps`` SWAPs among ``qubits`` happen between slot ``first`` and slot ``last``."""

    qubits: tuple[int, ...]
    first: int
    last: int
    swaps: int


@dataclass(frozen=True)
class Instance:
    """Attributes:

    slots: for each gate, the earliest and the latest place that it can take in the gate sequence.
    precedences: pairs of gates that must run in that order, where ``slots`` does not settle it.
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


class Answer(NamedTuple):
    """A proved bound and, if one was found, a routing. More answers follow until one is ``final``."""

    lower_bound: int
    final: bool = True
    gate_sequence: list[int] | None = None
    orders: list[list[int]] | None = None
