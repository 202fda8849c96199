"""What a process remembers, so that circuits of one shape are solved once, and a device is read once.

A module that has something worth keeping makes a ``Memo``. It looks values up by a ``digest`` of everything that they
depend on.
"""

import dataclasses
import hashlib
import os
import threading
from collections import OrderedDict
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

# The length of a key. It is long enough that two different inputs never meet by chance.
_DIGEST_BYTES = 20

# The most values that one memo holds.
_MOST_ENTRIES = 256

# The most memory that the values of one memo take together, by their owners' estimates.
_MOST_BYTES = 64 * 2**20


def digest(*things: Any) -> bytes:
    """A short key that stands for the contents of some values.

    Arrays, bytes, dataclasses and tuples are read in full, at any depth. A frozen set counts as the sorted list of its
    members. A list, like anything else, counts by its ``repr``, so it must hold only plain values, and no arrays.
    """
    hasher = hashlib.blake2b(digest_size=_DIGEST_BYTES)
    pending = list(things)
    while pending:
        thing = pending.pop()
        if isinstance(thing, np.ndarray):
            hasher.update(f"{thing.dtype.char}{thing.shape}".encode())
            hasher.update(thing.tobytes())
        elif dataclasses.is_dataclass(thing):
            pending.extend(getattr(thing, field.name) for field in dataclasses.fields(thing))
            pending.append(type(thing).__name__)
        elif isinstance(thing, bytes):
            hasher.update(f"{len(thing)};".encode())
            hasher.update(thing)
        elif isinstance(thing, frozenset):
            pending.append(sorted(thing))
        elif isinstance(thing, tuple):
            pending.extend(thing)
            pending.append(len(thing))
        else:
            hasher.update(f"{thing!r};".encode())
    return hasher.digest()


class _Entry(NamedTuple, Generic[T]):
    """A value in a memo, and its estimated size."""

    value: T
    num_bytes: int


class Memo(Generic[T]):
    """A least-recently-used cache, bounded by the number of its values and by their size.

    Threads may share it. A value that has been kept must never be changed. The key ``None`` stands for a value that
    may not be reused, so it is never found and never kept.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[bytes, _Entry[T]] = OrderedDict()
        self._lock = threading.Lock()
        _MEMOS.append(self)

    def get(self, key: bytes | None) -> T | None:
        """The value that is kept under a key, or ``None``."""
        with self._lock:
            if key is None or key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key].value

    def keep(self, key: bytes | None, value: T, num_bytes: int) -> None:
        """Keep a value of about this size, and drop those that were used longest ago to make room for it."""
        if key is None or num_bytes > _MOST_BYTES:
            return
        with self._lock:
            self._entries[key] = _Entry(value, num_bytes)
            while self._is_too_full():
                self._entries.popitem(last=False)

    def forget(self) -> None:
        """Drop every value. The lock is replaced too, since after a fork it may be held by a thread that is gone."""
        self._entries = OrderedDict()
        self._lock = threading.Lock()

    def _is_too_full(self) -> bool:
        num_bytes = sum(entry.num_bytes for entry in self._entries.values())
        return len(self._entries) > _MOST_ENTRIES or num_bytes > _MOST_BYTES


_MEMOS: list[Memo[Any]] = []


def forget_all() -> None:
    """Empty every memo of this process."""
    for memo in _MEMOS:
        memo.forget()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_all)
