"""Cut the lines of a table into rows of cells. Each line is cut by itself, since people mix separators.

Start at ``rows_of``. It takes each line through three steps: ``_without_decoration`` removes comments and bullets,
``_parts_of`` splits a line that holds several edges, and ``_filled`` cuts each part into cells. Two qubits that are
*joined*, as in ``0 -> 1`` or ``(0, 1)``, become the one cell ``0-1``.
"""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from qiskit_nnc.cli.edges.rows import QUBIT, THOUSANDS, Row, is_number, pair_in

SPACES = " "
"""The separator of a row whose cells stand apart by white space alone."""

# The separators that are tried, in this order. The comma is last, since it may be a decimal comma between the others.
_DELIMITERS = ("|", "\t", ";", ",")

# Any run of commas, semicolons and white space.
_ANY_SEPARATORS = re.compile(r"[,;\s]+")

# This turns the upright lines of a table that is drawn with box characters into plain bars.
_BOX_SIDES = str.maketrans("\u2502\u2503\u2551", "|||")

# A longer line is cut without the csv module, which refuses cells that are much longer.
_MOST_CSV_CHARACTERS = 100_000

# The sign that begins a comment: "#" or "//".
_COMMENT_SIGN = r"""
    (?: \# (?! N/A | [A-Z0/]+ [!?]           # but not a spreadsheet's #N/A or #REF!, where a qubit is missing,
             | [ ]* [,;|] [ ]* [A-Za-z]      # nor a lone # that heads a column of row numbers, as in "#,q1,q2"
           )
      | //
    )
"""

# A line that is all comment, such as "# edges" or "% edges", or is one of Markdown's code fences.
_COMMENT_LINE = re.compile(rf"^ [ \t]*+ (?: {_COMMENT_SIGN} | % | ``` ) .*", re.VERBOSE | re.MULTILINE)

# A line with a comment after a number, such as "0, 1  # good". Before any number, as in "link #3", a sign begins none.
_COMMENT_AFTER_A_NUMBER = re.compile(rf"\A (?P<content> [^0-9]*+ [0-9] .*? ) {_COMMENT_SIGN} .*", re.VERBOSE)

# The attributes that networkx writes after an edge, as in "0 1 {'weight': 3}" or "0 1 {}".
_ATTRIBUTES = re.compile(r"(?<= [0-9] ) [ \t]++ \{ (?: [^{}:]*+ : [^{}]*+ )? \}", re.VERBOSE)

# The bullet before an item of a list, as in "- [0, 1]" or "* 0 1".
_BULLET = re.compile(r"\A \s*+ [-*\u2022] [ ]++", re.VERBOSE)

# A line with only punctuation and box characters, such as "|---|:-:|" or "]", or with nothing at all.
_RULE = re.compile(r"[-=+:_|,;\s\[\](){}\"'\u2500-\u257f]*+")

# A row of CSV, such as: 0,1,"too high"
_RECORD = re.compile(
    r"""
    ^ (?: [^"\n]++      # text outside quotes, within one line
        | " [^"]*+ "    # a quoted cell, which may span lines
      )++ $
    """,
    re.VERBOSE | re.MULTILINE,
)

# Two numbers with only punctuation or spaces between them, as in "1,2".
_TWO_NUMBERS = re.compile(r"[0-9] \W++ [0-9]", re.VERBOSE)

_OPENING_BRACKET = r"[\[({]"
_CLOSING_BRACKET = r"[\])}]"
_BRACKET = re.compile(r"[\[\](){}]")

# A group is a pair of brackets of any kind with no others inside, such as "(0, 1, 0.01)".
_GROUP = re.compile(rf"{_OPENING_BRACKET} [^\[\](){{}}]*+ {_CLOSING_BRACKET}", re.VERBOSE)

# What is left of a list of groups, such as "[(0, 1), (1, 2)]", once the groups are removed.
_BETWEEN_GROUPS = re.compile(r"[\s,;\"'\[\](){}]*+")

_FIRST_QUBIT = rf"(?P<first>{QUBIT})"
_SECOND_QUBIT = rf"(?P<second>{QUBIT})"

# A group that holds just two qubits, such as "(0, 1)" or "[0 1]".
_PAIR_IN_BRACKETS = re.compile(
    rf"""
    {_OPENING_BRACKET} [ ]*+
    {_FIRST_QUBIT}
    (?: [ ]*+ , [ ]*+ | [ ]++ )   # a comma, or only spaces
    {_SECOND_QUBIT}
    [ ]*+ {_CLOSING_BRACKET}
    """,
    re.VERBOSE,
)

_ARROW = r"""
      <? [-=]{1,2} >                  # such as "->", "=>" or "<->"
    | --
    | [\u2010-\u2015\u2192\u2194]     # a typographic dash or arrow
"""

# What joins the two qubits of an edge. A hyphen with a space only before it does not: "0 -1" has a minus sign.
_JOINT = re.compile(
    rf"""
    (?<= [0-9] )
    (?: \s*+ (?: {_ARROW} ) \s*+      # as in "0 -> 1"
      | \s++ (?: - | to ) \s++        # as in "0 - 1" or "0 to 1"
      | - \s++                        # as in "0- 1"
    )
    (?= [0-9] )
    """,
    re.VERBOSE,
)

# A colon after a joined pair, as in "0-1: 0.01".
_COLON_AFTER_A_PAIR = re.compile(r"(?P<end_of_pair> - [0-9]++ ) [ ]*+ :", re.VERBOSE)


class _ListStyle(NamedTuple):
    """A way to write several edges on one line: what stands between the edges, and how each of them looks."""

    between_edges: re.Pattern[str]
    edge: re.Pattern[str]


_LIST_STYLES = (
    # As in "0-1, 1-2" or "0_1 1_2".
    _ListStyle(_ANY_SEPARATORS, re.compile(rf"{_FIRST_QUBIT} [-_] {_SECOND_QUBIT}", re.VERBOSE)),
    # As in "0 1, 1 2".
    _ListStyle(re.compile(r"[,;]"), re.compile(rf"{_FIRST_QUBIT} [ ]+ {_SECOND_QUBIT}", re.VERBOSE)),
    # As in "0,1; 1,2" or "0,1 1,2".
    _ListStyle(
        re.compile(r"; | (?<= [0-9] ) \s+", re.VERBOSE),
        re.compile(rf"{_FIRST_QUBIT} , [ ]* {_SECOND_QUBIT}", re.VERBOSE),
    ),
)


def without_comment_lines(text: str) -> str:
    """Return the text with its comment lines, and Markdown's code fences, left empty."""
    return _COMMENT_LINE.sub("", text)


def rows_of(text: str) -> Iterator[Row]:
    """Yield the rows of a table. A line with several edges gives one for each, and an empty or ruled line gives none.

    >>> [row.cells for row in rows_of("a;b;error\\n0;1;0,01  # good\\n(1, 2), (2, 3)")]
    [('a', 'b', 'error'), ('0', '1', '0,01'), ('1-2',), ('2-3',)]
    """
    lines = _RECORD.sub(_on_one_line, text).split("\n")
    for number, line in enumerate(lines, start=1):
        content = _without_decoration(line)
        if _RULE.fullmatch(content):
            continue
        blank = Row(f"line {number}", f'"{line.strip()}"', cells=(), is_indented=line.startswith(" "))
        for part in _parts_of(content):
            yield _filled(blank, part)


def looks_like_an_edge(row: Row) -> bool:
    """Return whether a row has two numbers.

    Those among the words of a title, as in "Saved on 5 May 2025", do not count.
    """
    if any(map(pair_in, row.cells)):
        return True
    is_numeric = [is_number(cell) for cell in row.filled_cells]
    if is_numeric.count(True) < 2:
        return False
    if row.separator != SPACES:
        return True
    has_two_in_a_row = any(left and right for left, right in pairwise(is_numeric))
    return is_numeric[0] or has_two_in_a_row


def _on_one_line(record: re.Match[str]) -> str:
    """Put a CSV row whose quoted cells span lines on one line. Empty lines follow, so later lines keep their numbers.

    The row is left as it is if a cell's later lines hold two numbers, since a stray quote would then hide edges.
    """
    text = record[0]
    quoted_cells = text.split('"')[1::2]  # The pieces are outside and inside quotes in turn.
    for quoted in quoted_cells:
        _, _, later_lines = quoted.partition("\n")
        if _TWO_NUMBERS.search(later_lines):
            return text
    return text.replace("\n", " ") + "\n" * text.count("\n")


def _without_decoration(line: str) -> str:
    """Return a line without its comment, attributes and bullet, and with plain bars for the sides of boxes."""
    line = _COMMENT_AFTER_A_NUMBER.sub(r"\g<content>", line)
    line = _ATTRIBUTES.sub("", line)
    line = _BULLET.sub("", line)
    return line.translate(_BOX_SIDES)


def _parts_of(line: str) -> list[str]:
    """Return the text of each row on a line, without brackets, and with each joined pair written as ``0-1``."""
    groups = [line]
    if _BETWEEN_GROUPS.fullmatch(_GROUP.sub("", line)):
        groups = _GROUP.findall(line)

    parts = []
    for group in groups:
        plain = _PAIR_IN_BRACKETS.sub(r"\g<first>-\g<second>", group)
        plain = _BRACKET.sub(" ", plain)
        plain = _JOINT.sub("-", plain)
        plain = _COLON_AFTER_A_PAIR.sub(r"\g<end_of_pair> ", plain)
        parts += _edges_listed_in(plain) or [plain]
    return parts


def _edges_listed_in(line: str) -> list[str]:
    """Return the edges of a line that holds several and nothing else, such as ``0 1, 1 2``, or an empty list."""
    for style in _LIST_STYLES:
        items = [item.strip() for item in style.between_edges.split(line) if item.strip()]
        matches = [match for match in map(style.edge.fullmatch, items) if match is not None]
        if len(matches) == len(items) > 1 and not _may_be_single_numbers(items):
            return [f"{match['first']}-{match['second']}" for match in matches]
    return []


def _may_be_single_numbers(items: list[str]) -> bool:
    """Return whether seeming pairs could be the two qubits of one edge, as in ``1,0;2,0`` or ``1,100;1,101``."""
    if len(items) != 2:
        return False
    return all(item.endswith(",0") for item in items) or all(THOUSANDS.fullmatch(item) for item in items)


def _filled(blank: Row, text: str) -> Row:
    """Return ``blank`` with the cells of a text.

    The text is cut at the first separator that makes it look like an edge or, if none does, at the likeliest one.
    """
    rows = [
        blank._replace(cells=_without_empty_end(cells), separator=separator)
        for separator, cells in _ways_to_split(text)
    ]
    return next(filter(looks_like_an_edge, rows), rows[0])


def _ways_to_split(line: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each separator that a line may have, with the cells that it gives, the likeliest first."""
    for delimiter in _DELIMITERS:
        if delimiter in line.strip():
            yield delimiter, [_unquoted(cell) for cell in _delimited(line, delimiter)]
    yield SPACES, [_unquoted(cell) for cell in line.split()]
    unquoted = _unquoted(line)
    if unquoted[:1].isdigit():  # several separators, as in "0, 1 good", or a whole line in one quoted cell
        yield SPACES, [_unquoted(cell) for cell in _ANY_SEPARATORS.split(unquoted)]


def _delimited(line: str, delimiter: str) -> list[str]:
    """Cut a line at a delimiter, but not within double quotes."""
    if '"' not in line or len(line) > _MOST_CSV_CHARACTERS:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _unquoted(cell: str) -> str:
    """Return a cell without its quotes, or Markdown's marks for code and bold."""
    return cell.strip(" \t\"'`*")


def _without_empty_end(cells: list[str]) -> tuple[str, ...]:
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)
