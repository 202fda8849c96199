"""The kinds of device that the sweep runs on. Each device has at least 20 qubits."""

from dataclasses import dataclass
from typing import Any

from qiskit.transpiler import CouplingMap, Target

from benchmarks.hardware import target_of

SMALL_BASES = "small-bases"


@dataclass(frozen=True)
class Snapshot:
    """A fake backend's ``Target``, which has error rates and durations."""

    kind: str
    backend: str
    has_fractional_gates: bool = False

    def target(self) -> Target:
        return target_of(self.backend, self.has_fractional_gates)

    def transpile_arguments(self) -> dict[str, Any]:
        return {"target": self.target()}

    def allows(self, name: str, places: tuple[int, ...]) -> bool:
        return self.target().instruction_supported(name, places)


@dataclass(frozen=True)
class Sketch:
    """A coupling map and the names of its gates. With no basis, any gate may stand on a coupler."""

    kind: str
    coupling_map: CouplingMap
    basis: list[str] | None

    def target(self) -> None:
        return None

    def transpile_arguments(self) -> dict[str, Any]:
        return {"coupling_map": self.coupling_map, "basis_gates": self.basis}

    def allows(self, name: str, places: tuple[int, ...]) -> bool:
        if self.basis is not None and name not in (*self.basis, "measure", "reset"):
            return False
        if len(places) == 2:
            return self.coupling_map.graph.has_edge(*places)
        return len(places) < 2


Device = Snapshot | Sketch

_GRID = CouplingMap.from_grid(4, 5)
_LINE = CouplingMap.from_line(20)

DEVICES: dict[str, Device] = {
    "cz": Snapshot("cz", "FakeFez"),
    "ecr": Snapshot("ecr", "FakeSherbrooke"),
    "cx": Snapshot("cx", "FakeKolkataV2"),
    "fractional": Snapshot("fractional", "FakeFez", has_fractional_gates=True),
    "iswap": Sketch("iswap", _GRID, ["iswap", "rz", "rx"]),
    "r-cz": Sketch("r-cz", _GRID, ["r", "cz"]),
    "u-cx": Sketch("u-cx", _LINE, ["u", "cx"]),
    "cx-rz": Sketch(SMALL_BASES, _LINE, ["cx", "rz"]),
    "cx-ry": Sketch(SMALL_BASES, _LINE, ["cx", "ry"]),
    "cx-h-t": Sketch(SMALL_BASES, _LINE, ["cx", "h", "t"]),
    "clifford-t": Sketch(SMALL_BASES, _GRID, ["cx", "h", "t", "tdg", "s", "sdg"]),
    "cx-rz-h": Sketch(SMALL_BASES, _GRID, ["cx", "rz", "h"]),
    "cz-rx-rz": Sketch(SMALL_BASES, _LINE, ["cz", "rx", "rz"]),
    "bare": Sketch("bare", CouplingMap.from_heavy_hex(5), None),
}

KINDS = tuple(dict.fromkeys(device.kind for device in DEVICES.values()))


def devices_of(kind: str) -> list[str]:
    return [name for name, device in DEVICES.items() if device.kind == kind]
