"""The second process that draws identify's plots."""

import subprocess
import sys

import numpy as np
import pytest

import vibid
from tests.support import write_tdms
from vibid.core._threads import all_cores
from vibid.report.identification._painter import Plots

# It also shows that identify does its work without SciPy, whose import would take a third of the time.
_PROGRAM = """import sys; from vibid.cli import main
assert main(sys.argv[1:-2]) == 0 and 'scipy' not in sys.modules
assert main(sys.argv[1:]) == 0 and 'matplotlib' not in sys.modules"""


def tone():
    return np.sin(0.2 * np.arange(8192)) + np.random.default_rng(0).normal(0, 0.01, 8192)


@pytest.mark.skipif(all_cores() < 2, reason="one core draws its own plots")
def test_its_page_is_the_one_that_is_drawn_in_place(cli, tmp_path):
    import matplotlib  # noqa: F401 - once it is loaded, the plots are drawn in place

    record = write_tdms(tmp_path / "r.tdms", tone(), unit="m/s^2")
    arguments = ["identify", str(record), "--model", "stand", "--band", "100", "2000", "-o"]
    subprocess.run([sys.executable, "-c", _PROGRAM, *arguments, tmp_path / "apart"], check=True, capture_output=True)
    cli(*arguments, tmp_path / "here")
    assert (tmp_path / "apart" / "report.html").read_bytes() == (tmp_path / "here" / "report.html").read_bytes()


def test_if_it_dies_the_plots_are_drawn_here(stand):
    result = vibid.identify(vibid.Signal(tone(), 4096, "um"), stand, band=(50, 500), source="tip", exact=True)
    process = subprocess.Popen([sys.executable, "-c", ""], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert Plots(result, process)["w"].axes
    process.communicate()
