"""The examples in the README and docs/, and the notebooks, run as written."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from qiskit_nnc.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "example"}
    for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(example, namespace)
    assert len(namespace) > 2


def test_the_readmes_first_command(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    commands = re.findall(r"bin/qiskit-nnc ([^&\n]*)", PAGES[0].read_text())
    assert [main(shlex.split(arguments)) for arguments in commands] == [0, 0]
    lines = [re.split(r" {2,}", line) for line in capsys.readouterr().out.splitlines()]
    on_the_device, on_a_line = lines[:4], lines[4:]

    assert on_the_device[0] == ["circuit", "router", "qubits", "2q gates", "2q depth", "SWAPs", "seconds"]
    ours, best, median = (dict(zip(on_the_device[0], cells, strict=True)) for cells in on_the_device[1:])
    assert int(ours["2q gates"]) < int(best["2q gates"]) <= int(median["2q gates"])
    assert ours["SWAPs"] == "rewritten"

    ours, best, median = (dict(zip(on_a_line[0], cells, strict=True)) for cells in on_a_line[1:])
    assert int(ours["lower bound (SWAPs)"]) == int(ours["SWAPs"]) <= int(best["SWAPs"]) <= int(median["SWAPs"])
    assert ours["proved"] == "yes"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "save the notebook with its outputs"
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
