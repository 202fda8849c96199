"""Keep compiled kernels on disk.

A file's name holds two digests. One is of the kernel's source file and of all that it imports from this package,
directly or not. The other is of the argument types, the compiler and the machine. So no change can leave old machine
code in use, as it can with Numba's own cache, which looks at the kernel's file alone.

Imports are found in the text, and only those of the form ``from qiskit_nnc.module import names`` at the top level.
Whatever goes wrong with a cached file counts as a miss.
"""

import hashlib
import os
import re
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).resolve().parents[2]
_SUFFIX = ".kernel"
_DIGEST_DIGITS = 16

# An import from this package. The groups are the module, and the names, which may span lines in parentheses.
_IMPORT = re.compile(rb"^from qiskit_nnc\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Among those names, a word that is neither "as" nor the alias after it.
_IMPORTED_NAME = re.compile(rb"(?<!as )\b(?!as\b)\w+")

used: set[Path] = set()
"""The folders from which this process has loaded a kernel, or in which it has saved one."""

unsaved: set[str] = set()
"""The names of the kernels that this process has compiled and could not save."""


def folders() -> list[Path]:
    """Return the folders in which kernels are looked for. They are saved in the first that can be written."""
    # In a folder that is shared, each installation of the package has a subfolder of its own.
    subfolder = f"qiskit-nnc-{_digest(os.fsencode(_PACKAGE))}"
    candidates = []

    chosen_folder = os.environ.get("NUMBA_CACHE_DIR")
    if chosen_folder:
        candidates.append(Path(chosen_folder, subfolder))

    candidates.append(_PACKAGE / "__pycache__")

    user_folder = _user_cache_folder()
    if user_folder is not None:
        candidates.append(user_folder / subfolder)
    return candidates


def _user_cache_folder() -> Path | None:
    """Return the folder in which this platform keeps a user's caches, or ``None`` if there is none."""
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    if os.environ.get(variable):
        return Path(os.environ[variable])
    try:
        home = Path.home()
    except RuntimeError:  # a user with no home, as in some containers
        return None
    return home / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def is_writable() -> bool:
    """Tell whether one of the folders can be written, or can be made."""
    return any(os.access(_nearest_existing(folder), os.W_OK) for folder in folders())


def _nearest_existing(folder: Path) -> Path:
    """Return a folder if it exists, and otherwise the nearest one above it that does."""
    for candidate in (folder, *folder.parents):
        if os.path.exists(candidate):
            return candidate
    return folder


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_DIGITS]


class _Module(NamedTuple):
    """A source file's digest, and the files of this package that it imports."""

    digest: str
    imports: list[Path]


@cache
def _read_module(path: Path) -> _Module:
    source = path.read_bytes()
    imports = []
    for module, names in _IMPORT.findall(source):
        imported = _PACKAGE.joinpath(*module.decode().split("."))
        if imported.is_dir():  # the names that are imported from a package are modules
            imports += [imported / f"{name.decode()}.py" for name in _IMPORTED_NAME.findall(names)]
        else:
            imports.append(imported.with_suffix(".py"))
    return _Module(_digest(source), imports)


@cache
def _digest_of_sources(source: Path) -> str:
    """Return one digest of a source file and of all that it imports from this package, directly or not."""
    digest_of: dict[Path, str] = {}
    pending = [source]
    while pending:
        path = pending.pop()
        if path not in digest_of:
            module = _read_module(path)
            digest_of[path] = module.digest
            pending += module.imports
    return _digest(" ".join(sorted(digest_of.values())).encode())


class KernelFiles:
    """The cached files of one kernel: one for each *variant*, a text that names argument types, compiler and machine.

    The sources are read at once, so that an upgrade while this process runs does not file its code under their name.
    """

    def __init__(self, name: str, source: Path) -> None:
        """Name the files of the kernel that is defined in ``source``. This raises ``OSError`` if it cannot be read."""
        self._name = name
        self._sources_digest = _digest_of_sources(source)

    def _file_name(self, variant: str) -> str:
        return f"{self._name}-{self._sources_digest}-{_digest(variant.encode())}{_SUFFIX}"

    def load(self, variant: str) -> bytes | None:
        """Return the code that was saved for a variant, or ``None`` if no folder has an undamaged file of it."""
        file_name = self._file_name(variant)
        for folder in folders():
            try:
                content = (folder / file_name).read_bytes()
            except OSError:
                continue
            checksum, _, code = content.partition(b"\n")
            if checksum == _checksum(file_name, code):
                used.add(folder)
                return code
        return None

    def save(self, variant: str, code: bytes) -> None:
        """Save a variant's code in the first folder that takes it. If none does, note the kernel in ``unsaved``."""
        file_name = self._file_name(variant)
        content = _checksum(file_name, code) + b"\n" + code
        for folder in folders():
            try:
                _write_atomically(folder / file_name, content)
            except OSError:
                continue
            self._remove_outdated_files(folder)
            used.add(folder)
            return
        unsaved.add(self._name)

    def _remove_outdated_files(self, folder: Path) -> None:
        """Remove this kernel's files from other sources. Those of other variants stay, as machines can share a disk."""
        for path in folder.glob(f"{self._name}-*{_SUFFIX}"):
            if self._sources_digest not in path.name:
                _remove(path)


def _checksum(file_name: str, code: bytes) -> bytes:
    """Return the first line of a file. Damaged or misnamed machine code would crash the process, so it covers both."""
    return _digest(file_name.encode() + code).encode()


def _write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that no other process can see a part of it, and so that a failure leaves no file behind."""
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError:
        _remove(draft)
        raise


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
