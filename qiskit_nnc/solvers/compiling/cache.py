"""Compiled kernels on disk.

A file's name holds a digest of every source file that its kernel's module imports from this package, and one of
the compiler and the machine. So no change can leave old machine code in use, as it can with Numba's own cache, which
looks at the kernel's file alone. Whatever goes wrong with a file is a miss.
"""

import hashlib
import os
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from qiskit_nnc\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_SUFFIX = ".kernel"
_NAME_DIGITS = 16

used: set[Path] = set()
"""The folders from which this process has loaded a kernel, or in which it has saved one."""
unsaved: set[str] = set()
"""The kernels that it compiled and could not save."""


def folders() -> list[Path]:
    """Where kernels are looked for. They are saved in the first that can be written."""
    install = f"qiskit-nnc-{_digest(os.fsencode(_PACKAGE))}"
    chosen = [Path(folder, install)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    return [*chosen, _PACKAGE / "__pycache__", *(home / install for home in _user_folder())]


def _user_folder() -> list[Path]:
    if folder := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return [Path(folder)]
    try:
        return [Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")]
    except RuntimeError:  # a user with no home, as in some containers
        return []


def is_writable() -> bool:
    return any(os.access(next(filter(os.path.exists, (path, *path.parents)), path), os.W_OK) for path in folders())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_NAME_DIGITS]


@cache
def _read_module(path: Path) -> tuple[str, list[Path]]:
    """A source file's digest, and the files of this package that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.decode().split("."))
        inside = (
            [base / name.decode() for name in re.findall(rb"(?<!as )\b(?!as\b)\w+", names)] if base.is_dir() else [base]
        )
        imported += [each.with_suffix(".py") for each in inside]
    return _digest(source), imported


@cache
def _digest_of_sources(path: Path) -> str:
    digest_of, pending = {}, [path]
    while pending:
        if (path := pending.pop()) not in digest_of:
            digest_of[path], imported = _read_module(path)
            pending += imported
    return _digest(" ".join(sorted(digest_of.values())).encode())


class KernelFiles:
    """The files of one kernel. A *variant* describes its argument types, the compiler and the machine.

    The sources are read at once, so that an upgrade while this process runs does not file its code under their name.
    """

    def __init__(self, name: str, source: Path) -> None:
        """Raises ``OSError`` if the sources cannot be read."""
        self._name, self._sources = name, _digest_of_sources(source)

    def _file_name(self, variant: str) -> str:
        return f"{self._name}-{self._sources}-{_digest(variant.encode())}{_SUFFIX}"

    def load(self, variant: str) -> bytes | None:
        name = self._file_name(variant)
        for folder in folders():
            with suppress(OSError):
                seal, _, code = (folder / name).read_bytes().partition(b"\n")
                if seal == _seal(name, code):
                    used.add(folder)
                    return code
        return None

    def save(self, variant: str, code: bytes) -> None:
        name = self._file_name(variant)
        for folder in folders():
            draft = folder / f"{uuid.uuid4().hex}.draft"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_seal(name, code) + b"\n" + code)
                draft.replace(folder / name)
            except OSError:
                _remove(draft)
                continue
            for other in folder.glob(f"{self._name}-*{_SUFFIX}"):
                if self._sources not in other.name:
                    _remove(other)
            used.add(folder)
            return
        unsaved.add(self._name)


def _seal(name: str, code: bytes) -> bytes:
    """Damaged machine code would crash the process, so a file begins with a digest of its name and content."""
    return _digest(name.encode() + code).encode()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
