"""The example notebook runs in a real kernel, and shows tables and pictures."""

import os

import nbformat
from nbclient import NotebookClient

from tests.support import ROOT


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs" / "examples" / "tour.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "clear the outputs before you commit"
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))  # so that nobody's own settings play a part
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()

    assert [
        one.text for cell in cells for one in cell.outputs if one.output_type == "stream" and "Warning" in one.text
    ] == []
    for cell in cells:
        pictures = sum("image/png" in one.get("data", {}) for one in cell.outputs)
        assert pictures == (".plot(" in cell.source), cell.source
    pages = "".join(one.get("data", {}).get("text/html", "") for cell in cells for one in cell.outputs)
    assert all(f"<b>{kind}</b>" in pages for kind in ("Recording", "Identification", "Decay", "CheckResult"))
    assert "This recording is synthetic." in pages and "µm" in pages
