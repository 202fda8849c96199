"""What the steps work on: a job, one attempt at it, and the outcome of that attempt.

A *place* is a qubit of the device. The circuit's qubits are named by the places on which they arrive.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from qiskit.circuit import Qubit

from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Pairs
from qiskit_nnc.transpiler.reading.instructions import Block, everything_in
from qiskit_nnc.transpiler.sabre.setting import Arrival
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.reports import Report
from qiskit_nnc.transpiler.writing.result import Result


@dataclass(frozen=True)
class Job:
    """One circuit to be routed on one device, with the time that it may take and the report on it so far.

    Attributes:
        block: the circuit's instructions.
        device: the device as this circuit meets it.
        bits: Qiskit's qubit for each place.
        arrival: the layout with which the circuit came, and whether it is *pinned*, so that it must be kept.
        keeps_a_fit: whether a circuit that needs no SWAP where it arrives must stay there, even if it is not pinned.
        must_stay: whether the circuit needs no SWAP, and holds gates on more than two qubits that the device has just
            where they are.
        home_of: if the layout is to be restored, each qubit that must end on another's start, with that other. The
            rest end on their own. It is ``None`` if qubits may end anywhere.
        user_qubits: the qubits of the user's circuit, as opposed to ancillas.
        preset: the options, and what else the routing method decides.
        clock: the time and the work that are left.
        report: the steps add their facts and notes to this.
    """

    block: Block
    device: Device
    bits: Sequence[Qubit]
    arrival: Arrival
    keeps_a_fit: bool
    must_stay: bool
    home_of: Mapping[int, int] | None
    user_qubits: Collection[int]
    preset: Preset
    clock: Clock
    report: Report

    @property
    def options(self) -> Options:
        return self.preset.options

    @property
    def may_move(self) -> bool:
        """Whether the circuit may be moved to better places, even if it fits where it is."""
        return not (self.arrival.pinned or self.keeps_a_fit)

    @property
    def needs_routing_inside_control_flow(self) -> bool:
        return not all(instruction.is_opaque for instruction in self.block.instructions)

    @property
    def read_afterwards(self) -> Collection[int]:
        """The qubits that are placed as if they were measured at the end.

        A circuit with no measurement, as for the Estimator, will be read later on, so readout errors matter to it too.
        """
        if self.device.has_errors and not self.device.natives.has_measurements:
            return self.user_qubits
        return ()

    @cached_property
    def meeting_pairs(self) -> Pairs:
        """The qubits that couplers must connect: the two of each gate, and each qubit and its home."""
        home_of = self.home_of or {}
        return self.block.pairs.union(tuple(sorted(pair)) for pair in home_of.items())

    @cached_property
    def used_qubits(self) -> set[int]:
        """The qubits that need a place that works. Under the option ``qubits``, the user's idle ones do too."""
        used: set[int] = set()
        for instruction in everything_in(self.block.instructions):
            if instruction.operation.name != "barrier":
                used.update(instruction.qubits)
        if self.options.qubits is not None:
            used.update(self.user_qubits)
        return used


@dataclass(frozen=True)
class Attempt:
    """One try at placing, routing and rewriting a circuit.

    Attributes:
        job: the job, with the effort that routing is to get in this attempt.
        routing_time_share: the share of the job's clock that goes to placing and routing.
        rewriting_preset: the preset that sets the effort of rewriting, or ``None`` for no rewriting.
    """

    job: Job
    routing_time_share: float = 1
    rewriting_preset: Preset | None = None

    @contextmanager
    def time_for_routing(self) -> Iterator[Job]:
        """The job on a clock that has only routing's share. What it spends is charged to the whole clock afterwards."""
        with self.job.clock.part(self.routing_time_share) as clock:
            yield replace(self.job, clock=clock)


class Outcome(NamedTuple):
    """What an attempt has found.

    Attributes:
        result: the finished circuit.
        report: the report that describes it.
        routed: the circuit before it was rewritten. If it was not, that is ``result`` again.
    """

    result: Result
    report: Report
    routed: Result


MakeAttempt: TypeAlias = Callable[[Attempt], Outcome]
"""A function that places, routes and rewrites."""
