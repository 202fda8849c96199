"""Read a text file however it was saved."""

import codecs
from pathlib import Path
from typing import BinaryIO

from qiskit_nnc.model.limits import MAX_FILE_BYTES, require_at_most

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_CHUNK = 1 << 20


def read_bytes(file: BinaryIO) -> bytes:
    """All that a file or a pipe holds, read once, since a pipe cannot be read again."""
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        require_at_most(size, MAX_FILE_BYTES, "or more bytes")
    return b"".join(chunks)


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        return decoded(read_bytes(file), path)


def decoded(data: bytes, path: Path) -> str:
    """A file's text with "\\n" line ends and plain spaces.

    Bytes that are not Unicode are read as Latin-1. Circuit formats keep such characters to comments
    and names, so the wrong code page cannot change a circuit.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"{path}: not valid {encoding.upper()} text: {error.reason}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
