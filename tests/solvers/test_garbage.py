"""Pauses of the garbage collector that overlap."""

import gc
import itertools
import threading

import pytest

from qiskit_nnc.solvers.running.garbage import without_collection


@pytest.fixture(autouse=True)
def _collector_on_afterwards():
    yield
    gc.enable()


@pytest.mark.parametrize("is_on", [True, False])
def test_pauses_that_end_in_any_order_leave_the_collector_as_it_was(is_on):
    if not is_on:
        gc.disable()
    for order in itertools.permutations(range(3)):
        pauses = [without_collection() for _ in order]
        for pause in pauses:
            pause.__enter__()
            assert not gc.isenabled()
        for index in order:
            pauses[index].__exit__(None, None, None)
        assert gc.isenabled() == is_on


def test_a_pause_that_ends_while_another_thread_begins_one_leaves_the_collector_on(monkeypatch):
    has_looked = threading.Event()
    first_has_ended = threading.Event()
    is_enabled = gc.isenabled

    def look_and_wait():
        answer = is_enabled()
        has_looked.set()
        first_has_ended.wait()
        return answer

    def pause():
        with without_collection():
            pass

    second = threading.Thread(target=pause)
    with without_collection():
        monkeypatch.setattr(gc, "isenabled", look_and_wait)
        second.start()
        has_looked.wait()
    first_has_ended.set()
    second.join()
    assert is_enabled()
