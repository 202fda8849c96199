"""What a process remembers, so that circuits of one shape are solved once, and a device is read once."""

import dataclasses
import hashlib
import os
import threading
from collections import OrderedDict
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")

_MOST_ENTRIES, _MOST_BYTES = 256, 64 << 20


def digest(*things: Any) -> bytes:
    """Equal for equal arrays, plain values, and dataclasses and tuples of them. A list must be of plain values."""
    hasher, pending = hashlib.blake2b(digest_size=20), list(things)
    while pending:
        thing = pending.pop()
        if isinstance(thing, np.ndarray):
            hasher.update(f"{thing.dtype.char}{thing.shape}".encode() + thing.tobytes())
        elif dataclasses.is_dataclass(thing):
            pending += [*(getattr(thing, field.name) for field in dataclasses.fields(thing)), type(thing).__name__]
        elif isinstance(thing, bytes):
            hasher.update(f"{len(thing)};".encode() + thing)
        elif isinstance(thing, frozenset):
            pending.append(sorted(thing))
        elif isinstance(thing, tuple):
            pending += [*thing, len(thing)]
        else:
            hasher.update(f"{thing!r};".encode())
    return hasher.digest()


class Memo(Generic[T]):
    """The values used last, up to a number and a size. Threads may share it, and must not change a value."""

    def __init__(self) -> None:
        self._entries: OrderedDict[bytes, tuple[T, int]] = OrderedDict()
        self._lock = threading.Lock()
        _MEMOS.append(self)

    def get(self, key: bytes | None) -> T | None:
        with self._lock:
            if key is None or key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def keep(self, key: bytes | None, value: T, num_bytes: int) -> None:
        if key is None or num_bytes > _MOST_BYTES:
            return
        with self._lock:
            self._entries[key] = value, num_bytes
            while len(self._entries) > _MOST_ENTRIES or sum(size for _, size in self._entries.values()) > _MOST_BYTES:
                self._entries.popitem(last=False)

    def forget(self) -> None:
        self._entries, self._lock = OrderedDict(), threading.Lock()


_MEMOS: list[Memo[Any]] = []


def forget_all() -> None:
    for memo in _MEMOS:
        memo.forget()


if hasattr(os, "register_at_fork"):  # another thread may have held a lock
    os.register_at_fork(after_in_child=forget_all)
