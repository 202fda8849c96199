import pytest

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.plans.steps import Share, Step, Task, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock

PROBLEM = Problem(4, ints([(0, 1), (1, 2), (0, 2)]))


def follow_with(clock, *steps):
    clock.work = 1000
    follow(steps, Task(Incumbent(PROBLEM, in_listing_order(PROBLEM)), Options()), clock)


def spending(log):
    def spend(_task, clock, work):
        log.append(work)
        clock.spent += work

    return spend


@pytest.mark.parametrize(
    ("share", "work"),
    [
        (Share(), 1000),
        (Share(1 / 4), 250),
        (Share(1 / 4, cap=300), 250),
        (Share(cap=20, cap_per_gate=10), 30),
        (Share(cap=50, cap_per_gate=10), 50),
        (Share(cap_per_gate_and_qubit=10), 120),
    ],
)
def test_a_share_is_a_fraction_up_to_its_largest_cap(share, work):
    log = []
    follow_with(Clock(None), Step(spending(log), share))
    assert log == [work]


def test_each_step_shares_what_the_earlier_ones_left():
    log, half = [], Share(1 / 2)
    spend = spending(log)
    skipped = Step(spend, when=lambda _: False)
    follow_with(Clock(None), Step(spend, half), skipped, Step(spend, half, part=0.2), Step(spend))
    assert log == [500, 50, 450]


@pytest.mark.parametrize("end", ["proof", "deadline"])
def test_only_steps_marked_always_run_after_the_end(end):
    log, clock = [], Clock(None if end == "proof" else 0)
    prove = Step(lambda task, *_: task.incumbent.raise_bound(1, "bound"))
    follow_with(clock, prove, Step(spending(log), Share(cap=1)), Step(spending(log), Share(cap=2), always=True))
    assert log == [2]
    assert clock.cut_short == (end == "deadline")
