import re
from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parents[2] / "docs" / "first-fault.ipynb"


def test_the_notebook_runs_and_shows_the_fault(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300, startup_timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    printed = "".join(output.get("text", "") for output in outputs)
    assert float(re.search(r"last period: (\S+) A", printed)[1]) < -4
    assert (tmp_path / "first-fault.html").exists()
