"""Draw a progress bar on standard error while a circuit is routed."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_nnc.model.messages import printable
from qiskit_nnc.model.solution import Progress

_SECONDS_BETWEEN_REDRAWS = 0.2


@contextmanager
def progress_bar(name: str, time_limit: float | None) -> Iterator[Callable[[Progress], None] | None]:
    """Show the time used during the block, and give the ``progress`` callback that adds the best cost and the bound.

    If standard error is not a terminal, nothing is drawn, and the callback is ``None``.
    """
    if not sys.stderr.isatty():
        yield None
        return

    with _new_bar(name, time_limit) as bar, _redrawing(bar, time_limit):

        def show(progress: Progress) -> None:
            bar.set_postfix_str(f"best {progress.incumbent}, lower bound {progress.lower_bound}", refresh=False)

        yield show


def _new_bar(name: str, time_limit: float | None) -> Any:
    """Return a bar that fills up as the time limit nears. Without a limit, it shows only the time."""
    from tqdm import tqdm  # Only a terminal needs it.

    if time_limit:
        return tqdm(total=time_limit, desc=printable(name), bar_format="{desc} {bar} {elapsed}{postfix}", leave=False)
    return tqdm(total=None, desc=printable(name), bar_format="{desc} {elapsed}{postfix}", leave=False)


@contextmanager
def _redrawing(bar: Any, time_limit: float | None) -> Iterator[None]:
    """Keep redrawing a bar from a thread during the block. The solver calls back only when it has an improvement."""
    started = time.monotonic()
    done = threading.Event()

    def redraw_until_done() -> None:
        while not done.wait(_SECONDS_BETWEEN_REDRAWS):
            bar.n = min(time.monotonic() - started, time_limit or 0)
            bar.refresh()

    thread = threading.Thread(target=redraw_until_done, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
