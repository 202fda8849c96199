import os

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.instances import DATA
from qiskit_nnc.solvers.compiling.jit import on_compiling
from qiskit_nnc.solvers.kernels import all_kernels
from qiskit_nnc.solvers.running.failures import STRICT
from qiskit_nnc.transpiler.process.reuse import forget_all

os.environ[STRICT] = "1"  # so that the net under the steps hides no fault, in a subprocess either
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart():
    """Before any worker starts, so that they do not all compile the same."""
    all_kernels().load()


@pytest.fixture(scope="session", autouse=True)
def _nothing_compiles_late():
    """Such a kernel would have been missed by ``qiskit-nnc compile``."""
    late = set()
    with on_compiling(late.add):
        yield
    assert not {module for module in late if module.startswith("qiskit_nnc.solvers")}


@pytest.fixture
def data():
    if not (DATA / "paper_results.csv").exists():
        pytest.skip(f"no benchmark circuits in {DATA}; set NNC_BENCHMARK_DATA")
    return DATA


@pytest.fixture(autouse=True)
def _nothing_remembered():
    forget_all()
