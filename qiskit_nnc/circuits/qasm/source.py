"""A program as one text: no comments, and its includes in place. Lines keep their numbers."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from qiskit_nnc.circuits.text import read_text
from qiskit_nnc.model.limits import MAX_FILE_BYTES, MAX_NESTING, require_at_most

_BUILT_IN = ("qelib1.inc", "stdgates.inc")  # the readers know these gates without a file
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""include(?<!\winclude)\s*(?:"([^"\n]*)"|'([^'\n]*)')\s*;""")
_HEADER = re.compile(r"\s*OPENQASM\s+([0-9]+)[0-9.]*\s*;?")
_ONLY_IN_3 = re.compile(r"\b(?:qu)?bit\b|stdgates\.inc|\$[0-9]")
_BRAKET_REQUEST = re.compile(r"^[ \t]*#?pragma[ \t]+braket[ \t]+(?:result|verbatim)\b.*", re.MULTILINE)

_logger = logging.getLogger("qiskit_nnc")


def program_of(text: str, folder: Path) -> tuple[str, int]:
    """The whole program and its major version. Included files are looked for from ``folder``."""
    code = _without_comments(text)
    if not code.strip():
        raise ValueError("the file holds no circuit")
    header = _HEADER.match(code)
    version = 3 if (header[1] == "3" if header else _ONLY_IN_3.search(code)) else 2
    if version == 3:
        code, requests = _BRAKET_REQUEST.subn("", code)
        if requests:
            _logger.warning("qiskit-nnc: Braket's result and verbatim pragmas are not kept")
    return _Includes(folder).expand(code, ()), version


def _without_comments(text: str) -> str:
    def blanked(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found[2:].endswith("*/"):
            line = text.count("\n", 0, match.start()) + 1
            raise ValueError(f"line {line}: the comment is never closed")
        return found if found.startswith('"') else " " + "\n" * found.count("\n")

    return _STRING_OR_COMMENT.sub(blanked, text)


@dataclass
class _Includes:
    """Reads each included file once, and puts it on the line that includes it."""

    folder: Path
    text_of: dict[Path, str] = field(default_factory=dict)

    def expand(self, code: str, including: tuple[Path, ...]) -> str:
        require_at_most(len(including), MAX_NESTING, "levels of nested includes")
        length = len(code)

        def included(match: re.Match[str]) -> str:
            nonlocal length
            name = match[1] or match[2] or ""
            text = "" if name in _BUILT_IN else self._read(name, including)
            length += len(text)
            require_at_most(length, MAX_FILE_BYTES, "or more bytes, with the included files,")
            return text + "\n" * match[0].count("\n")

        return _INCLUDE.sub(included, code)

    def _read(self, name: str, including: tuple[Path, ...]) -> str:
        folders = [self.folder, *(path.parent for path in including[-1:])]
        candidates = (folder / spelling for spelling in (name, name.replace("\\", "/")) for folder in folders)
        path = next((candidate.resolve() for candidate in candidates if candidate.is_file()), None)
        if path is None:
            raise ValueError(f"the included file {name!r} is not in {self.folder}")
        if path in including:
            raise ValueError(f"the included file {name!r} includes itself")
        if path not in self.text_of:
            code = _without_comments(read_text(path))
            header = _HEADER.match(code)
            self.text_of[path] = self.expand(code[header.end() if header else 0 :], (*including, path))
        return self.text_of[path].replace("\n", " ")
