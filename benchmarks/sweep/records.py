"""What is known of a case that has run, and the file that keeps it as one line of JSON."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.sweep.cases import Case
from benchmarks.sweep.checking import Distances
from benchmarks.sweep.figures import Figures

BUILDING = "building"
TRANSPILING = "transpiling"
COUNTING = "counting"
BINDING = "binding"
CHECKING = "checking"
STEPS = (BUILDING, TRANSPILING, COUNTING, BINDING, CHECKING)


class Settings(NamedTuple):
    """All that a case's result depends on, besides the case. With no time limit, the plugin's default holds."""

    method: str = "nnc_best"
    level: int = 2
    seed: int = 1
    time_limit: float | None = None


@dataclass(frozen=True)
class Side:
    """What one side of a case, plain or ours, found. Whatever it did not reach, or had no need of, is ``None``."""

    step: str = BUILDING
    """The last step that it began."""
    ending: str | None = None
    """How the worker's job ended."""
    message: str = ""
    seconds: float | None = None
    """The time of the whole ``transpile``."""
    routing_seconds: float | None = None
    """The time of the routing pass, by its report."""
    bind_seconds: float | None = None
    figures: Figures | None = None
    misfit: str | None = None
    """An operation of the result that the device cannot run."""
    distances: Distances | None = None


class Record(NamedTuple):
    case: Case
    settings: Settings
    plain: Side
    ours: Side


def append_record(path: Path, record: Record) -> None:
    fields = {
        "case": record.case.name,
        "settings": record.settings._asdict(),
        "plain": _fields_of(record.plain),
        "ours": _fields_of(record.ours),
    }
    with path.open("a") as file:
        file.write(json.dumps(fields) + "\n")


def read_records(path: Path) -> dict[Case, Record]:
    """The last record of each case. A last line that was cut short is passed over."""
    whole_lines = path.read_text().split("\n")[:-1]
    records = [_record_from(json.loads(line)) for line in whole_lines if line]
    return {record.case: record for record in records}


def drop_unfinished_line(path: Path) -> None:
    """Make a file whose writing was cut short fit to append to."""
    with path.open("rb+") as file:
        file.truncate(file.read().rfind(b"\n") + 1)


_TUPLE_OF_FIELD = {"figures": Figures, "distances": Distances}


def _fields_of(side: Side) -> dict[str, Any]:
    fields = {name: value for name, value in asdict(side).items() if value is not None}
    return fields | {name: fields[name]._asdict() for name in _TUPLE_OF_FIELD if name in fields}


def _side_from(fields: dict[str, Any]) -> Side:
    tuples = {name: kind(**fields[name]) for name, kind in _TUPLE_OF_FIELD.items() if name in fields}
    return Side(**(fields | tuples))


def _record_from(fields: dict[str, Any]) -> Record:
    case = Case(*fields["case"].split("/"))
    return Record(case, Settings(**fields["settings"]), _side_from(fields["plain"]), _side_from(fields["ours"]))
