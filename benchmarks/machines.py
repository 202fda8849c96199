"""The devices that the benchmarks share."""

import json
from functools import cache

from qiskit.transpiler import CouplingMap

from benchmarks.instances import DATA, require_data


@cache
def fake_backend(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, name)()


def both_ways(edges):
    return CouplingMap(sorted({(a, b) for edge in edges for a, b in (edge, edge[::-1])}))


def queko_device(name):
    require_data()
    return both_ways(json.loads((DATA / "queko" / "devices.json").read_text())[name])


def torino():
    """All of its heavy-hex graph, dead couplers included."""
    return both_ways(fake_backend("FakeTorino").coupling_map.get_edges())
