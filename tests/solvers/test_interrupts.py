"""Ctrl-C and other signals, wherever they land among the threads of a clock."""

import itertools
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from qiskit_nnc.solvers.running.clock import SECOND, UNLIMITED, Clock
from qiskit_nnc.solvers.running.interrupts import interrupts_held, leave_if_interrupted

LINGERING_SECONDS = 0.005


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("qiskit-nnc")]


def until_stopped(meter):
    """A job that takes a moment to end, so that it is seen if nobody waits for it."""
    while meter.left > 0:
        time.sleep(0.001)
    time.sleep(LINGERING_SECONDS)
    return "stopped"


@pytest.fixture
def install_handler():
    previous = signal.getsignal(signal.SIGTERM)
    yield lambda handler: signal.signal(signal.SIGTERM, handler)
    signal.signal(signal.SIGTERM, previous)


def run_with_ctrl_c_at(step):
    """Send the signal at that step of a run, in our code or the standard library's. Returns whether it was sent."""
    clock = Clock(0.002)
    steps = itertools.count()
    sent = []

    def trace(frame, event, _argument):
        is_finaliser = frame.f_code.co_filename.endswith("_weakrefset.py")  # Python drops whatever those raise
        if event == "line" and not is_finaliser and next(steps) == step:
            sent.append(step)
            signal.raise_signal(signal.SIGINT)
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        clock.run([until_stopped, until_stopped], SECOND)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    assert not sent, f"the interrupt at step {step} was lost"
    return False


def test_no_worker_outlives_ctrl_c_at_any_line():
    handler = signal.getsignal(signal.SIGINT)
    step = 0
    while run_with_ctrl_c_at(step):
        assert not workers(), step
        assert signal.getsignal(signal.SIGINT) is handler, step
        step += 1
    assert step > 100


def test_no_worker_outlives_ctrl_c_that_is_held_down():
    def interrupt_until_after_the_stop(meter):
        while meter.left > 0:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.001)
        for _ in range(10):
            signal.raise_signal(signal.SIGINT)
            time.sleep(LINGERING_SECONDS)

    with pytest.raises(KeyboardInterrupt):
        Clock(None).run([interrupt_until_after_the_stop, until_stopped], UNLIMITED)
    assert not workers()


@pytest.mark.parametrize(("method", "error"), [("start", RuntimeError), ("join", KeyboardInterrupt)])
def test_no_worker_outlives_an_error_that_comes_with_no_signal(method, error, monkeypatch):
    real = getattr(threading.Thread, method)
    calls = itertools.count()

    def fail_at_the_second(thread):
        if next(calls) == 1:
            raise error
        real(thread)

    def slow_to_stop(meter):
        until_stopped(meter)
        time.sleep(0.2)

    monkeypatch.setattr(threading.Thread, method, fail_at_the_second)
    monkeypatch.setattr(threading.Thread, "is_alive", lambda thread: thread.ident is not None)
    with pytest.raises(error):
        Clock(0).run([until_stopped, slow_to_stop], SECOND)
    assert not workers()


def test_what_another_signals_handler_raises_stops_the_jobs(install_handler):
    def terminate(meter):
        signal.raise_signal(signal.SIGTERM)
        until_stopped(meter)

    install_handler(lambda *_: sys.exit(3))
    with pytest.raises(SystemExit, match="3"):
        Clock(None).run([terminate], UNLIMITED)
    assert not workers()


def test_a_handler_that_raises_nothing_runs_at_once_and_may_install_another(install_handler):
    install_handler(lambda *_: install_handler(signal.SIG_IGN))
    with interrupts_held():
        signal.raise_signal(signal.SIGTERM)
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_IGN
        leave_if_interrupted()
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_IGN


def test_an_interrupt_waits_for_the_outermost_block_and_spares_other_threads():
    reached = []

    def hold_twice():
        with interrupts_held():
            with interrupts_held():
                signal.raise_signal(signal.SIGINT)
            with ThreadPoolExecutor(1) as pool:
                reached.extend(pool.submit(Clock(0.01).run, [until_stopped], SECOND).result())

    with pytest.raises(KeyboardInterrupt):
        hold_twice()
    assert reached == ["stopped"]


def test_results_keep_their_order_and_only_the_deadline_cuts_short():
    clock = Clock(60)
    assert clock.run([lambda _: time.sleep(LINGERING_SECONDS), lambda _: "quick"], SECOND) == [None, "quick"]
    with pytest.raises(ZeroDivisionError):
        clock.run([lambda _: 1 / 0], SECOND)
    assert not clock.cut_short
    hurried = Clock(0.01)
    assert hurried.run([until_stopped], SECOND) == ["stopped"]
    assert hurried.cut_short
