"""Read a text file, in whichever encoding and with whichever line ends it was saved."""

import codecs
from pathlib import Path
from typing import BinaryIO

from qiskit_nnc.model.limits import MAX_FILE_BYTES, require_at_most

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_ENCODING_BY_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"

# How much is read between two checks of the size, so that an endless pipe is refused before it fills the memory.
_CHUNK_BYTES = 1 << 20


def read_bytes(file: BinaryIO) -> bytes:
    """Return all that a file or a pipe holds, within the limit on bytes. It is read once, as a pipe has to be."""
    chunks = []
    size = 0
    while chunk := file.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        require_at_most(size, MAX_FILE_BYTES, "or more bytes")
    return b"".join(chunks)


def read_text(path: Path) -> str:
    """Return a file's text, as ``decoded`` gives it."""
    with path.open("rb") as file:
        return decoded(read_bytes(file), path)


def decoded(data: bytes, path: Path) -> str:
    """Return the text of a file's bytes, with "\\n" for line ends and with plain spaces. Errors name the path."""
    encoding = _wide_encoding_of(data)
    if encoding is None:
        return _plain(_from_utf8_or_latin1(data))
    try:
        return _plain(data.decode(encoding))
    except UnicodeDecodeError as error:
        raise ValueError(f"{path}: not valid {encoding.upper()} text: {error.reason}") from None


def _wide_encoding_of(data: bytes) -> str | None:
    """Return the encoding of a file that begins as UTF-16 or UTF-32 does, and ``None`` for any other."""
    for mark, encoding in _ENCODING_BY_BYTE_ORDER_MARK.items():
        if data.startswith(mark):
            return encoding

    # Without a mark, UTF-16 shows by the zero byte in its first character, if that is ASCII.
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return None


def _from_utf8_or_latin1(data: bytes) -> str:
    """Decode bytes as UTF-8 or, if they are not that, as Latin-1.

    Circuit formats keep other characters than ASCII to comments and names, so the wrong code page cannot change a
    circuit.
    """
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _plain(text: str) -> str:
    """Return a text without the invisible characters that editors and operating systems put in."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace(_BYTE_ORDER_MARK, "")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return text.rstrip(_DOS_END_OF_FILE)
