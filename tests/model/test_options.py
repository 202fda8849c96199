import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import qiskit_nnc
from qiskit_nnc import options
from qiskit_nnc.model.options import current_options


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("engine", "gurobi"),
        ("engine", ["ilp"]),
        ("gate_order", "any"),
        ("objective", "fidelity"),
        ("topology", "ring"),
        ("formulation", "weak"),
        ("time_limit", -1),
        ("time_limit", float("nan")),
        ("time_limit", "10"),
        ("time_limit", True),
        ("seed", 1.5),
        ("memory_limit", 1),
        ("line", [0, 1, 1]),
        ("line", [0, -1]),
        ("line", 3),
        ("progress", "yes"),
    ],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises(ValueError, match=re.escape(f"{name}={value!r}")), options(**{name: value}):
        pass


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match=r"'timelimit'.*time_limit"), options(timelimit=3):
        pass


def test_the_published_model_needs_fixed_order():
    with pytest.raises(ValueError, match="needs gate_order='fixed', not 'dag'"), options(formulation="paper"):
        pass


def test_blocks_nest_and_unwind_after_an_error():
    with options(seed=1, time_limit=3):
        with pytest.raises(KeyError), options(seed=2):  # noqa: PT012
            assert (current_options().seed, current_options().time_limit) == (2, 3)
            raise KeyError
        assert current_options().seed == 1
    assert current_options().seed is None


def test_blocks_are_local_to_threads_and_tasks():
    async def task(seed):
        with options(seed=seed):
            await asyncio.sleep(0.01)
            return current_options().seed

    async def both():
        return await asyncio.gather(task(1), task(2))

    assert asyncio.run(both()) == [1, 2]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        with options(seed=5):
            assert pool.submit(current_options).result().seed is None


def test_every_public_name_loads():
    assert all(callable(getattr(qiskit_nnc, name)) for name in qiskit_nnc.__all__)
