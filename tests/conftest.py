import os

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.instances import DATA
from qiskit_nnc.solvers.frames.warmup import FRAME_KERNELS
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.graph.warmup import GRAPH_KERNELS, WALK_KERNELS
from qiskit_nnc.solvers.line.bounds.separators import SEPARATOR_KERNELS
from qiskit_nnc.solvers.line.search.junction import JUNCTION_KERNELS
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.shared.failures import STRICT

os.environ[STRICT] = "1"  # so that the net under the steps hides no fault, in a subprocess either
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    for kernels in (
        LINE_KERNELS,
        GRAPH_KERNELS,
        SEARCH_KERNELS,
        WALK_KERNELS,
        JUNCTION_KERNELS,
        SEPARATOR_KERNELS,
        FRAME_KERNELS,
    ):
        kernels.load()


@pytest.fixture
def data():
    if not (DATA / "paper_results.csv").exists():
        pytest.skip(f"no benchmark circuits in {DATA}; set NNC_BENCHMARK_DATA")
    return DATA
