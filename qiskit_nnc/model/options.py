"""The one set of options behind ``options``, ``NNCRouting``, ``solve`` and the command line."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

CHOICES = {
    "engine": ("auto", "ilp", "search", "heuristic"),
    "gate_order": ("dag", "fixed", "commute"),
    "objective": ("swaps", "two_qubit_gates", "depth"),
    "topology": ("line", "device"),
    "formulation": ("strong", "paper"),
}
_LEAST_MEMORY_MIB = 64
_AGAINST_KEEPING_GATES = (
    ("rewrite", True, "replaces gates by others"),
    ("gate_order", "commute", "moves gates past each other"),
    ("objective", "two_qubit_gates", "joins SWAPs with gates; objective='swaps' gives the fewest gates without that"),
)


def is_integer(value: object) -> bool:
    """Whether ``value`` is a Python or NumPy integer, and no bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


@dataclass(frozen=True)
class Options:
    """Validated settings; docs/options.md describes those that users set.

    Attributes:
        chosen: the names of the options that were set, and so win over a method's defaults.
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
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, choices))}")
        if self.formulation == "paper":
            for name, allowed in (
                ("gate_order", ("fixed",)),
                ("objective", ("swaps",)),
                ("engine", ("ilp", "auto")),
            ):
                if (value := getattr(self, name)) not in allowed:
                    raise ValueError(f"formulation='paper' needs {name}={allowed[0]!r}, not {value!r}")
        if self.objective == "depth" and self.engine == "ilp":
            raise ValueError(
                "the ILP has no model of objective='depth'; use another engine (under transpile, "
                "routing_method='nnc' or 'nnc_best')"
            )
        if self.topology == "device" and self.line is not None:
            raise ValueError(f"line={self.line!r} names one path, but topology='device' asks for the whole device")
        for name in ("restore_layout", "keep_gates"):
            if not isinstance(value := getattr(self, name), bool):
                raise ValueError(f"{name}={value!r} is not True or False")
        if self.keep_gates:
            self._check_gates_can_be_kept()
        if self.rewrite is not None and not isinstance(self.rewrite, bool):
            raise ValueError(f"rewrite={self.rewrite!r} is not True, False or None")
        if self.seed is not None and not is_integer(self.seed):
            raise ValueError(f"seed={self.seed!r} is not an integer or None")
        if not is_integer(self.memory_limit) or self.memory_limit < _LEAST_MEMORY_MIB:
            raise ValueError(
                f"memory_limit={self.memory_limit!r} is not a whole number of MiB from {_LEAST_MEMORY_MIB} up"
            )
        if self.progress is not None and not callable(self.progress):
            raise ValueError(f"progress={self.progress!r} is not callable")
        object.__setattr__(self, "time_limit", _seconds(self.time_limit))
        object.__setattr__(self, "seed", None if self.seed is None else int(self.seed))
        object.__setattr__(self, "line", None if self.line is None else _device_qubits("line", self.line))
        if self.qubits is not None:
            object.__setattr__(self, "qubits", tuple(sorted(_device_qubits("qubits", self.qubits))))
            if outside := set(self.line or ()).difference(self.qubits):
                raise ValueError(f"line={self.line!r} has {sorted(outside)}, outside qubits={self.qubits!r}")

    def _check_gates_can_be_kept(self) -> None:
        for name, value, effect in _AGAINST_KEEPING_GATES:
            if getattr(self, name) == value:
                raise ValueError(f"keep_gates=True contradicts {name}={value!r}, which {effect}")

    def updated(self, **changes: Any) -> "Options":
        """A copy with ``changes`` applied and validated."""
        names = [field.name for field in fields(self) if field.name != "chosen"]
        for name in changes:
            if name not in names:
                raise TypeError(f"unknown option {name!r}; the options are {', '.join(names)}")
        return replace(self, **changes, chosen=self.chosen.union(changes))

    def with_defaults(self, **defaults: Any) -> "Options":
        """A copy with these values for the options that were not set."""
        return replace(self, **{name: value for name, value in defaults.items() if name not in self.chosen})

    def as_keywords(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: getattr(self, name) for name in self.chosen}

    @property
    def engine_used(self) -> str:
        """The engine whose plan is followed. The paper's formulation is always solved by "ilp"."""
        return "ilp" if self.formulation == "paper" else self.engine

    @property
    def seed32(self) -> int:
        """The seed in the range that every random number generator in use accepts."""
        return (self.seed or 0) % 2**31


def _seconds(value: Any) -> float | None:
    if value is None or value == math.inf:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise ValueError(f"time_limit={value!r} is not a number of seconds from 0 up, or None")
    return float(value)


def _device_qubits(name: str, value: Any) -> tuple[int, ...]:
    qubits = tuple(value) if isinstance(value, Iterable) else ()
    if not qubits or not all(is_integer(qubit) and qubit >= 0 for qubit in qubits):
        raise ValueError(f"{name}={value!r} is not a sequence of device qubit indices")
    qubit, count = Counter(qubits).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{name}={value!r} repeats qubit {qubit}")
    return tuple(map(int, qubits))


_DEFAULTS = Options()
_CURRENT: ContextVar[Options] = ContextVar("qiskit_nnc_options", default=_DEFAULTS)


def current_options(**changes: Any) -> Options:
    """The options of the innermost ``options`` block, with ``changes`` on top."""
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
