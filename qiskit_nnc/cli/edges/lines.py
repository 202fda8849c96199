"""Cut the lines of a table into rows of cells. Each line is cut by itself, since people mix separators."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from qiskit_nnc.cli.edges.rows import QUBIT, THOUSANDS, Row, is_number, pair_in

SPACES = " "
"""The separator of a row whose cells stand apart by white space alone."""

_DELIMITERS = ("|", "\t", ";", ",")  # the comma is last, since it may be a decimal comma between the others
_BOX_SIDES = str.maketrans("\u2502\u2503\u2551", "|||")
_MOST_CSV_CHARACTERS = 100_000  # the csv module refuses cells that are much longer

# A spreadsheet's #N/A or #REF! stands where a qubit is missing, and a lone # may head a column of row numbers.
_COMMENT = r"(?:#(?!N/A|[A-Z0/]+[!?]| *[,;|] *[A-Za-z])|//)"
_COMMENT_LINE = re.compile(rf"^[ \t]*+(?:{_COMMENT}|%|```).*", re.MULTILINE)
_COMMENT_AFTER_A_NUMBER = re.compile(rf"\A([^0-9]*+[0-9].*?){_COMMENT}.*")
_ATTRIBUTES = re.compile(r"(?<=[0-9])[ \t]++\{(?:[^{}:]*+:[^{}]*+)?\}")  # as networkx writes them after an edge
_BULLET = re.compile(r"\A\s*+[-*\u2022] ++")
_RULE = re.compile(r"[-=+:_|,;\s\[\](){}\"'\u2500-\u257f]*+")

_RECORD = re.compile(r'^(?:[^"\n]++|"[^"]*+")++$', re.MULTILINE)  # a row of CSV, whose quoted cells may span lines
_TWO_NUMBERS = re.compile(r"[0-9]\W++[0-9]")

_GROUP = re.compile(r"[\[({]([^\[\](){}]*+)[\])}]")
_BRACKET = re.compile(r"[\[\](){}]")
_BETWEEN_GROUPS = re.compile(r"[\s,;\"'\[\](){}]*+")
_PAIR_IN_BRACKETS = re.compile(rf"[\[({{] *+({QUBIT})(?: *+, *+| ++)({QUBIT}) *+[\])}}]")
_ARROW = r"<?[-=]{1,2}>|--|[\u2010-\u2015\u2192\u2194]"
_JOINT = re.compile(rf"(?<=[0-9])(?:\s*+(?:{_ARROW})\s*+|\s++(?:-|to)\s++|-\s++)(?=[0-9])")  # "0 -1" has a minus sign
_COLON_AFTER_A_PAIR = re.compile(r"(-[0-9]++) *+:")

# The ways to write several edges on a line: what stands between the edges, and what between the qubits of each.
_LISTS_OF_EDGES = (
    (re.compile(r"[,;\s]+"), re.compile(rf"({QUBIT})[-_]({QUBIT})")),
    (re.compile(r"[,;]"), re.compile(rf"({QUBIT}) +({QUBIT})")),
    (re.compile(r";|(?<=[0-9])\s+"), re.compile(rf"({QUBIT}), *({QUBIT})")),
)


def without_comment_lines(text: str) -> str:
    """The text with its comment lines, and Markdown's code fences, left empty."""
    return _COMMENT_LINE.sub("", text)


def rows_of(text: str) -> Iterator[Row]:
    """The rows of a table. A line with several edges gives one for each, and an empty or a ruled line gives none.

    >>> [row.cells for row in rows_of("a;b;error\\n0;1;0,01  # good\\n(1, 2), (2, 3)")]
    [('a', 'b', 'error'), ('0', '1', '0,01'), ('1-2',), ('2-3',)]
    """
    for number, line in enumerate(_RECORD.sub(_on_one_line, text).split("\n"), start=1):
        content = _without_decoration(line)
        if _RULE.fullmatch(content):
            continue
        blank = Row(f"line {number}", f'"{line.strip()}"', cells=(), is_indented=line.startswith(" "))
        for part in _parts_of(content):
            yield _filled(blank, part)


def looks_like_an_edge(row: Row) -> bool:
    """Whether a row has two numbers. Those among the words of a title, as in "Saved on 5 May 2025", do not count."""
    if any(map(pair_in, row.cells)):
        return True
    numeric = [is_number(cell) for cell in row.filled_cells]
    if sum(numeric) < 2:
        return False
    return row.separator != SPACES or numeric[0] or any(left and right for left, right in pairwise(numeric))


def _on_one_line(record: re.Match[str]) -> str:
    """Join the lines of a spreadsheet's cell, and keep the later lines' numbers. Stray quotes may not swallow edges."""
    text = record[0]
    for quoted in text.split('"')[1::2]:
        _, _, later_lines = quoted.partition("\n")
        if _TWO_NUMBERS.search(later_lines):
            return text
    return text.replace("\n", " ") + "\n" * text.count("\n")


def _without_decoration(line: str) -> str:
    line = _COMMENT_AFTER_A_NUMBER.sub(r"\1", line)
    line = _ATTRIBUTES.sub("", line)
    line = _BULLET.sub("", line)
    return line.translate(_BOX_SIDES)


def _parts_of(line: str) -> list[str]:
    """The text of each row on a line, without brackets, and with every joined pair of qubits written as ``0-1``."""
    groups = [line]
    if _BETWEEN_GROUPS.fullmatch(_GROUP.sub("", line)):
        groups = [match[0] for match in _GROUP.finditer(line)]
    parts = []
    for group in groups:
        plain = _PAIR_IN_BRACKETS.sub(r"\1-\2", group)
        plain = _BRACKET.sub(" ", plain)
        plain = _JOINT.sub("-", plain)
        plain = _COLON_AFTER_A_PAIR.sub(r"\1 ", plain)
        parts += _edges_listed_in(plain) or [plain]
    return parts


def _edges_listed_in(line: str) -> list[str]:
    """The edges of a line that holds several and nothing else, such as ``0 1, 1 2``. Any other line gives none."""
    for between_edges, edge in _LISTS_OF_EDGES:
        items = [item.strip() for item in between_edges.split(line) if item.strip()]
        matches = [match for item in items if (match := edge.fullmatch(item))]
        if len(matches) == len(items) > 1 and not _may_be_single_numbers(items):
            return [f"{match[1]}-{match[2]}" for match in matches]
    return []


def _may_be_single_numbers(items: list[str]) -> bool:
    """Whether seeming pairs could be the two qubits of one edge, as in ``1,0;2,0`` or ``1,100;1,101``."""
    if len(items) != 2:
        return False
    return all(item.endswith(",0") for item in items) or all(THOUSANDS.fullmatch(item) for item in items)


def _filled(blank: Row, text: str) -> Row:
    """The row with the cells of a text: cut in the first way that shows an edge, or else in the first way."""
    rows = [
        blank._replace(cells=_without_empty_end(cells), separator=separator)
        for separator, cells in _ways_to_split(text)
    ]
    return next(filter(looks_like_an_edge, rows), rows[0])


def _ways_to_split(line: str) -> Iterator[tuple[str, list[str]]]:
    for delimiter in _DELIMITERS:
        if delimiter in line.strip():
            yield delimiter, [_unquoted(cell) for cell in _delimited(line, delimiter)]
    yield SPACES, [_unquoted(cell) for cell in line.split()]
    unquoted = _unquoted(line)
    if unquoted[:1].isdigit():  # several separators, as in "0, 1 good", or a whole line in one quoted cell
        yield SPACES, [_unquoted(cell) for cell in re.split(r"[,;\s]+", unquoted)]


def _delimited(line: str, delimiter: str) -> list[str]:
    if '"' not in line or len(line) > _MOST_CSV_CHARACTERS:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _unquoted(cell: str) -> str:
    """A cell without its quotes, or Markdown's marks for code and bold."""
    return cell.strip(" \t\"'`*")


def _without_empty_end(cells: list[str]) -> tuple[str, ...]:
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)
