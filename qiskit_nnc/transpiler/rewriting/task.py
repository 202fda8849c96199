"""One routed circuit that is to be rewritten, and the couplers that its replacement may use."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.result import Result


@dataclass(frozen=True)
class Task:
    """What all the steps of rewriting know about their circuit.

    Attributes:
        routed: the circuit to beat.
        segments: the same circuit as primitives.
        graph: the couplers that new gates may use.
        may_move: whether the qubits may start on other places.
        readout_places: the places, at the end of the routed circuit, of the qubits that count as measured afterwards.
        preset: sets the work, and the objective by which circuits rank.
        clock: the steps raise ``OutOfTimeError`` at its deadline.
    """

    routed: Result
    segments: Segments
    graph: Graph
    may_move: bool
    readout_places: list[int]
    preset: Preset
    clock: Clock

    @property
    def device(self) -> Device:
        return self.routed.device

    @property
    def may_use_whole_device(self) -> bool:
        return self.graph is self.device.graph


def usable_graph(routed: Result, is_writable: NDArray[np.bool_]) -> Graph:
    """The couplers that the routing was allowed, between the places on which new gates can be translated.

    If that leaves the whole device, the result is the device's own graph, and no copy.
    """
    graph = routed.device.graph
    first_ends, second_ends = graph.couplers.T
    is_usable = is_writable[first_ends] & is_writable[second_ends]
    if routed.lines is not None:
        line_pairs = [pair for line in routed.lines for pair in pairwise(line)]
        is_on_a_line = np.isin(np.arange(len(graph.couplers)), graph.rows_of(line_pairs))
        return graph.with_couplers(is_usable & is_on_a_line)
    if is_usable.all():
        return graph
    return graph.with_couplers(is_usable)
