"""Turn the text of an OpenQASM file into one program without comments, with its included files in place.

Every line keeps its number, so that a parser's error points to the right line of the user's file.
"""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qiskit_nnc.circuits.text import read_text
from qiskit_nnc.model.limits import MAX_FILE_BYTES, MAX_NESTING, require_at_most

# The readers know the gates of these files, so they are not looked for.
_BUILT_IN_INCLUDES = ("qelib1.inc", "stdgates.inc")

_STRING_OR_COMMENT = re.compile(
    r"""
      " [^"\n]* "              # a string, in which "//" begins no comment
    | // [^\n]*                # a comment to the end of the line
    | /\* .*? (?: \*/ | \Z )   # a block comment, closed or not
    """,
    re.VERBOSE | re.DOTALL,
)

# A statement such as: include "gates.inc";
_INCLUDE = re.compile(
    r"""
    include (?<! \w include ) \s*   # the keyword as a whole word
    (?: " (?P<in_double_quotes> [^"\n]* ) "
      | ' (?P<in_single_quotes> [^'\n]* ) '
    )
    \s* ;
    """,
    re.VERBOSE,
)

# The first statement, such as "OPENQASM 3.0;".
_VERSION_STATEMENT = re.compile(r"\s* OPENQASM \s+ (?P<major> [0-9]+ ) [0-9.]* \s* ;?", re.VERBOSE)

_ONLY_IN_VERSION_3 = re.compile(
    r"""
      \b (?: qu )? bit \b   # a declaration, such as "qubit[2] q"
    | stdgates\.inc
    | \$ [0-9]              # a physical qubit, such as "$0"
    """,
    re.VERBOSE,
)

# A line that tells Amazon Braket how to run the circuit, such as "#pragma braket result state_vector".
_BRAKET_PRAGMA = re.compile(
    r"^ [ \t]* \#? pragma [ \t]+ braket [ \t]+ (?: result | verbatim ) \b .*", re.VERBOSE | re.MULTILINE
)

_logger = logging.getLogger("qiskit_nnc")


class Program(NamedTuple):
    """The text of a whole program, without comments or includes, and its version of OpenQASM: 2 or 3."""

    code: str
    version: int


def program_of(text: str, folder: Path) -> Program:
    """Return the program in a file's text. Included files are looked for in ``folder`` first."""
    code = _without_comments(text)
    if not code.strip():
        raise ValueError("the file holds no circuit")

    version = _version_of(code)
    if version == 3:
        code = _without_braket_pragmas(code)
    return Program(_IncludeExpander(folder).expanded(code, include_chain=()), version)


def _version_of(code: str) -> int:
    """Return the version that a program states or, if it states none, the one that its words point to."""
    statement = _VERSION_STATEMENT.match(code)
    if statement is not None:
        return 3 if statement["major"] == "3" else 2
    if _ONLY_IN_VERSION_3.search(code):
        return 3
    return 2


def _without_comments(text: str) -> str:
    """Replace each comment by a space and the line ends that it spans."""

    def replacement(match: re.Match[str]) -> str:
        token = match[0]
        if token.startswith('"'):
            return token
        if token.startswith("/*") and not token.removeprefix("/*").endswith("*/"):
            line_number = text.count("\n", 0, match.start()) + 1
            raise ValueError(f"line {line_number}: the comment is never closed")
        return " " + "\n" * token.count("\n")

    return _STRING_OR_COMMENT.sub(replacement, text)


def _without_braket_pragmas(code: str) -> str:
    code, num_removed = _BRAKET_PRAGMA.subn("", code)
    if num_removed:
        _logger.warning("qiskit-nnc: Braket's result and verbatim pragmas are not kept")
    return code


def _without_version_statement(code: str) -> str:
    statement = _VERSION_STATEMENT.match(code)
    if statement is None:
        return code
    return code[statement.end() :]


@dataclass
class _IncludeExpander:
    """Puts each included file on the one line that includes it.

    An ``include_chain`` lists the included files that lead to the code at hand, the outermost first.

    Attributes:
        folder: where included files are looked for first.
        code_of_file: the expanded code of each file that has been read, so that none is read twice.
    """

    folder: Path
    code_of_file: dict[Path, str] = field(default_factory=dict)

    def expanded(self, code: str, include_chain: tuple[Path, ...]) -> str:
        """Return code without comments, with each ``include`` statement replaced by what it includes."""
        require_at_most(len(include_chain), MAX_NESTING, "levels of nested includes")
        total_length = len(code)

        def replacement(statement: re.Match[str]) -> str:
            nonlocal total_length
            name = statement["in_double_quotes"] or statement["in_single_quotes"] or ""
            included = self._included_code(name, include_chain)
            total_length += len(included)
            require_at_most(total_length, MAX_FILE_BYTES, "or more bytes, with the included files,")
            return included + "\n" * statement[0].count("\n")

        return _INCLUDE.sub(replacement, code)

    def _included_code(self, name: str, include_chain: tuple[Path, ...]) -> str:
        """Return the expanded code of an included file, on one line."""
        if name in _BUILT_IN_INCLUDES:
            return ""

        path = self._find(name, include_chain)
        if path in include_chain:
            raise ValueError(f"the included file {name!r} includes itself")
        if path not in self.code_of_file:
            code = _without_version_statement(_without_comments(read_text(path)))
            self.code_of_file[path] = self.expanded(code, (*include_chain, path))
        return self.code_of_file[path].replace("\n", " ")

    def _find(self, name: str, include_chain: tuple[Path, ...]) -> Path:
        """Look for a file in ``folder``, then beside the file that includes it. Its name may have Windows's slashes."""
        folders = [self.folder]
        if include_chain:
            folders.append(include_chain[-1].parent)

        for spelling in (name, name.replace("\\", "/")):
            for folder in folders:
                candidate = folder / spelling
                if candidate.is_file():
                    return candidate.resolve()
        raise ValueError(f"the included file {name!r} is not in {self.folder}")
