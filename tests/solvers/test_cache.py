"""The kernel cache, on a copy of the package that is changed as an upgrade would change it."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_nnc
from qiskit_nnc.solvers.compiling import cache

PACKAGE = Path(qiskit_nnc.__file__).parent
HELPER = """
from typing import NamedTuple
from qiskit_nnc.solvers.compiling.jit import helper
class Pair(NamedTuple):
    one: int
@helper
def scaled(number):
    return 2 * number
"""
KERNEL = """
from qiskit_nnc.solvers.helping import Pair, scaled
from qiskit_nnc.solvers.compiling.jit import kernel
@kernel
def example(pair):
    return scaled(pair.one)
print(example(Pair(5)), "hit" if example.stats.cache_hits else "miss")
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "qiskit_nnc", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "qiskit_nnc/solvers/helping.py").write_text(HELPER)
    (tmp_path / "qiskit_nnc/solvers/example.py").write_text(KERNEL)
    return tmp_path


def run(copy):
    environment = os.environ | {"XDG_CACHE_HOME": str(copy / "home"), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", "import qiskit_nnc.solvers.example"]
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True, check=True).stdout.strip()


def test_a_change_to_another_file_is_noticed_and_the_old_code_removed(copy):
    assert [run(copy), run(copy)] == ["10 miss", "10 hit"]
    (copy / "qiskit_nnc/solvers/helping.py").write_text(HELPER.replace("2 *", "3 *"))
    assert run(copy) == "15 miss"
    (copy / "qiskit_nnc/solvers/helping.py").write_text(HELPER.replace("Pair", "Renamed") + "Pair = Renamed\n")
    assert run(copy) == "10 miss"
    assert len(list(copy.rglob("*.kernel"))) == 1


def test_the_cache_that_numba_keeps_for_an_earlier_release_is_never_read(copy):
    path = copy / "qiskit_nnc/solvers/example.py"
    path.write_text(KERNEL.replace("@kernel", "@__import__('numba').njit(cache=True)"))
    run(copy)
    assert list(copy.rglob("*.nbi"))
    path.write_text(KERNEL)
    for stale in copy.rglob("*.nb[ic]"):
        stale.write_bytes(b"")
    assert run(copy) == "10 miss"


def test_the_users_folder_serves_where_the_package_cannot_be_written(copy):
    (copy / "qiskit_nnc/__pycache__").write_text("a file, so that not even root can write into it")
    assert [run(copy), run(copy)] == ["10 miss", "10 hit"]
    shutil.rmtree(copy / "home")
    (copy / "home").write_text("")
    assert run(copy) == "10 miss"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    return cache.KernelFiles("example", PACKAGE / "solvers/dependencies/wires.py")


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-1], lambda data: data.replace(b"code", b"cod3")])
def test_a_damaged_file_is_a_miss(damage, files, tmp_path):
    files.save("here", b"machine\ncode")
    assert files.load("here") == b"machine\ncode"
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert files.load("here") is None


def test_another_machines_file_is_kept_but_is_a_miss_under_any_name(files, tmp_path):
    files.save("there", b"theirs")
    (theirs,) = tmp_path.iterdir()
    files.save("here", b"ours")
    (ours,) = set(tmp_path.iterdir()) - {theirs}
    theirs.replace(ours)
    assert files.load("here") is None


def test_a_full_disk_leaves_nothing(files, tmp_path, monkeypatch):
    def fail(path, _data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    files.save("here", b"code")
    assert not list(tmp_path.iterdir())


def test_every_import_of_a_kernels_module_is_of_the_form_that_the_key_follows():
    for path in (*PACKAGE.glob("solvers/**/*.py"), *PACKAGE.glob("model/*.py")):
        imports = cache._read_module(path).imports
        assert all(imported.is_file() for imported in imports), path
        for node in ast.parse(path.read_text()).body:
            assert not (isinstance(node, ast.Import) and any("qiskit_nnc" in name.name for name in node.names)), path
            assert not (isinstance(node, ast.ImportFrom) and node.level), path
