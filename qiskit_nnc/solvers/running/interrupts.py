"""Keep Ctrl-C out of code that cannot stand it, and deliver it afterwards.

Python raises ``KeyboardInterrupt`` between any two steps of the main thread. Inside ``Thread.start`` that loses track
of a running thread. Inside a callback from LLVM it is dropped, and leaves a kernel half made. The same goes for what
the handlers of other signals raise, such as the ``TimeoutError`` of an alarm.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType

_Handler = Callable[[int, FrameType | None], object]

# The signals by which a program is commonly told to stop, as far as this platform has them. Ctrl-C comes first.
_STOPPING_NAMES = ("SIGINT", "SIGTERM", "SIGALRM", "SIGHUP", "SIGBREAK")
_STOPPING_SIGNALS = [signal.Signals[name] for name in _STOPPING_NAMES if hasattr(signal, name)]


class _Leaving(BaseException):
    """Is raised to leave a block that holds an interrupt. It is no ``Exception``, so no library catches it."""


class _Hold:
    """Wraps the program's signal handlers for a while. They still run at once, but what they raise is kept.

    Attributes:
        interrupt: the first exception that a handler has raised, if any.
    """

    def __init__(self) -> None:
        self.interrupt: BaseException | None = None
        self._is_over = False
        self._handler_of: dict[int, _Handler] = {}
        self._stand_in_of: dict[int, _Handler] = {}

    def begin(self) -> None:
        """Install a stand-in for each handler that is a Python function. The others raise nothing."""
        for number in _STOPPING_SIGNALS:
            handler = signal.getsignal(number)
            if callable(handler):
                self._handler_of[number] = handler
                self._stand_in_of[number] = partial(self._handle, handler)
                signal.signal(number, self._stand_in_of[number])

    def end(self) -> None:
        """Put the handlers back, that of Ctrl-C last. From then on, a stand-in that stays behind holds nothing."""
        try:
            for number, stand_in in reversed(self._stand_in_of.items()):
                if signal.getsignal(number) is stand_in:  # a handler may have installed another
                    signal.signal(number, self._handler_of[number])
        finally:
            self._is_over = True

    def _handle(self, handler: _Handler, number: int, frame: FrameType | None) -> None:
        """Run one of the program's handlers, and keep what it raises."""
        try:
            handler(number, frame)
        except BaseException as interrupt:
            if self._is_over:
                raise
            if self.interrupt is None:
                self.interrupt = interrupt


_hold: _Hold | None = None
"""The hold of the outermost ``interrupts_held`` block that the main thread is in."""


def _is_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Raise an interrupt that comes during the block only once the block is left.

    A long block calls ``leave_if_interrupted`` wherever it can safely stop. Of nested blocks, the outermost raises.
    Signals reach only the main thread, so in any other this does nothing.
    """
    global _hold
    if _hold is not None or not _is_main_thread():
        yield
        return

    hold = _Hold()
    try:
        _hold = hold
        with suppress(ValueError):  # a subinterpreter may set no handlers, and gets no signals
            hold.begin()
        yield
    finally:
        _hold = None
        hold.end()
        if hold.interrupt is not None:
            raise hold.interrupt from None


def leave_if_interrupted() -> None:
    """Leave the ``interrupts_held`` block around this call, if an interrupt is waiting."""
    if _is_main_thread() and _hold is not None and _hold.interrupt is not None:
        raise _Leaving


def _end_inherited_hold() -> None:
    """End the hold in a forked child. It lacks the thread that would have done so, and would never hear Ctrl-C."""
    global _hold
    if _hold is not None:
        _hold.end()
        _hold = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_end_inherited_hold)
