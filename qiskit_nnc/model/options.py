"""The one set of options behind ``options``, ``NNCRouting``, ``solve`` and the command line."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, NamedTuple

CHOICES = {
    "engine": ("auto", "ilp", "search", "heuristic"),
    "gate_order": ("dag", "fixed", "commute"),
    "objective": ("swaps", "two_qubit_gates", "depth"),
    "topology": ("line", "device"),
    "formulation": ("strong", "paper"),
}
"""The allowed values of each option that is a choice among names."""

_LEAST_MEMORY_MIB = 64
"""The lowest ``memory_limit`` that is accepted."""

_NUM_SEEDS = 2**31
"""Every random number generator in use accepts the seeds from 0 up to this, exclusive."""


class _Conflict(NamedTuple):
    """A value of an option that cannot go with ``keep_gates=True``, and its effect, for the error message."""

    option: str
    value: object
    effect: str


_CONFLICTS_WITH_KEEP_GATES = (
    _Conflict("rewrite", True, "replaces gates by others"),
    _Conflict("gate_order", "commute", "moves gates past each other"),
    _Conflict(
        "objective", "two_qubit_gates", "joins SWAPs with gates; objective='swaps' gives the fewest gates without that"
    ),
)


def is_integer(value: object) -> bool:
    """Tell whether a value is a Python or NumPy integer, and no bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


@dataclass(frozen=True)
class Options:
    """The settings of a call, which are validated whenever an instance is made.

    Users set every field but ``chosen``, and docs/options.md describes them.

    >>> settings = Options().updated(gate_order="fixed")
    >>> settings = settings.with_defaults(gate_order="commute", topology="device")
    >>> settings.gate_order, settings.topology
    ('fixed', 'device')

    Attributes:
        chosen: the names of the options that were set, and so win over the defaults of a routing method.
    """

    engine: str = "auto"
    gate_order: str = "dag"
    objective: str = "swaps"
    formulation: str = "strong"
    time_limit: float | None = 10.0
    seed: int | None = None
    memory_limit: int = 2048
    line: tuple[int, ...] | None = None
    progress: Callable[[Any], object] | None = None
    topology: str = "line"
    restore_layout: bool = False
    rewrite: bool | None = None
    qubits: tuple[int, ...] | None = None
    keep_gates: bool = False
    chosen: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        self._check_choices()
        if self.formulation == "paper":
            self._check_paper_formulation()
        self._check_combinations()
        self._check_switches()
        self._check_seed_memory_and_progress()
        self._normalise()
        self._check_line_is_within_qubits()

    def _check_choices(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, choices))}")

    def _check_paper_formulation(self) -> None:
        if self.gate_order != "fixed":
            raise ValueError(f"formulation='paper' needs gate_order='fixed', not {self.gate_order!r}")
        if self.objective != "swaps":
            raise ValueError(f"formulation='paper' needs objective='swaps', not {self.objective!r}")
        if self.engine not in ("ilp", "auto"):
            raise ValueError(f"formulation='paper' needs engine='ilp', not {self.engine!r}")

    def _check_combinations(self) -> None:
        if self.objective == "depth" and self.engine == "ilp":
            raise ValueError(
                "the ILP has no model of objective='depth'; use another engine (under transpile, "
                "routing_method='nnc' or 'nnc_best')"
            )
        if self.topology == "device" and self.line is not None:
            raise ValueError(f"line={self.line!r} names one path, but topology='device' asks for the whole device")

    def _check_switches(self) -> None:
        if not isinstance(self.restore_layout, bool):
            raise ValueError(f"restore_layout={self.restore_layout!r} is not True or False")
        if not isinstance(self.keep_gates, bool):
            raise ValueError(f"keep_gates={self.keep_gates!r} is not True or False")
        if self.keep_gates:
            self._check_gates_can_be_kept()
        if self.rewrite is not None and not isinstance(self.rewrite, bool):
            raise ValueError(f"rewrite={self.rewrite!r} is not True, False or None")

    def _check_gates_can_be_kept(self) -> None:
        for conflict in _CONFLICTS_WITH_KEEP_GATES:
            if getattr(self, conflict.option) == conflict.value:
                raise ValueError(
                    f"keep_gates=True contradicts {conflict.option}={conflict.value!r}, which {conflict.effect}"
                )

    def _check_seed_memory_and_progress(self) -> None:
        if self.seed is not None and not is_integer(self.seed):
            raise ValueError(f"seed={self.seed!r} is not an integer or None")
        if not is_integer(self.memory_limit) or self.memory_limit < _LEAST_MEMORY_MIB:
            raise ValueError(
                f"memory_limit={self.memory_limit!r} is not a whole number of MiB from {_LEAST_MEMORY_MIB} up"
            )
        if self.progress is not None and not callable(self.progress):
            raise ValueError(f"progress={self.progress!r} is not callable")

    def _normalise(self) -> None:
        """Turn the values that users can give in several forms into plain Python ones, and refuse any other form."""
        self._overwrite("time_limit", _checked_seconds(self.time_limit))
        if self.seed is not None:
            self._overwrite("seed", int(self.seed))
        if self.line is not None:
            self._overwrite("line", _checked_device_qubits("line", self.line))
        if self.qubits is not None:
            qubits = _checked_device_qubits("qubits", self.qubits)
            self._overwrite("qubits", tuple(sorted(qubits)))

    def _overwrite(self, name: str, value: Any) -> None:
        """Set a field, though the class is frozen. This is only for an instance that is still being made."""
        object.__setattr__(self, name, value)

    def _check_line_is_within_qubits(self) -> None:
        if self.line is None or self.qubits is None:
            return
        outside = set(self.line).difference(self.qubits)
        if outside:
            raise ValueError(f"line={self.line!r} has {sorted(outside)}, outside qubits={self.qubits!r}")

    def updated(self, **changes: Any) -> "Options":
        """Return a copy with these options set, so that they count as ``chosen``."""
        for name in changes:
            if name not in OPTION_NAMES:
                (nearest,) = get_close_matches(name, OPTION_NAMES, n=1, cutoff=0)
                raise TypeError(
                    f"unknown option {name!r}; the options are {', '.join(OPTION_NAMES)}. The nearest is {nearest!r}"
                )
        return replace(self, **changes, chosen=self.chosen.union(changes))

    def with_defaults(self, **defaults: Any) -> "Options":
        """Return a copy with these values for the options that were not set."""
        changes = {name: value for name, value in defaults.items() if name not in self.chosen}
        return replace(self, **changes)

    def as_keywords(self) -> dict[str, Any]:
        """Return the options that were set, with their values."""
        return {name: getattr(self, name) for name in self.chosen}

    @property
    def engine_used(self) -> str:
        """The engine whose plan is followed. The paper's formulation is always solved by "ilp"."""
        return "ilp" if self.formulation == "paper" else self.engine

    @property
    def seed32(self) -> int:
        """The seed, in the range that every random number generator in use accepts. No seed counts as 0."""
        return (self.seed or 0) % _NUM_SEEDS


def _checked_seconds(time_limit: Any) -> float | None:
    """Return a time limit as a float, or ``None`` if it sets no limit."""
    if time_limit is None or time_limit == math.inf:
        return None
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if not is_number or math.isnan(time_limit) or float(time_limit) < 0:
        raise ValueError(f"time_limit={time_limit!r} is not a number of seconds from 0 up, or None")
    return float(time_limit)


def _checked_device_qubits(name: str, value: Any) -> tuple[int, ...]:
    """Return the value of the option ``name`` as a tuple of distinct device qubits."""
    qubits = tuple(value) if isinstance(value, Iterable) else ()
    if not qubits or not all(is_integer(qubit) and qubit >= 0 for qubit in qubits):
        raise ValueError(f"{name}={value!r} is not a sequence of device qubit indices")

    count_of = Counter(qubits)
    most_repeated = max(count_of, key=count_of.__getitem__)
    if count_of[most_repeated] > 1:
        raise ValueError(f"{name}={value!r} repeats qubit {most_repeated}")
    return tuple(map(int, qubits))


OPTION_NAMES = tuple(field.name for field in fields(Options) if field.name != "chosen")
"""The names of the options that users set."""

_DEFAULTS = Options()
_CURRENT: ContextVar[Options] = ContextVar("qiskit_nnc_options", default=_DEFAULTS)


def current_options(**changes: Any) -> Options:
    """Return the options of the innermost ``options`` block, with ``changes`` on top."""
    return _CURRENT.get().updated(**changes)


@contextmanager
def options(**changes: Any) -> Iterator[None]:
    """Set options for every ``transpile``, ``NNCRouting``, ``solve`` and ``compare`` in a block.

    Blocks nest, and each is local to its thread or asyncio task. A pass or pass manager keeps the
    options that held when it was built.

    >>> from qiskit_nnc import solve
    >>> with options(gate_order="fixed", time_limit=60):
    ...     solve(3, [(0, 1), (1, 2)]).gate_order
    'fixed'
    """
    token = _CURRENT.set(current_options(**changes))
    try:
        yield
    finally:
        _CURRENT.reset(token)
