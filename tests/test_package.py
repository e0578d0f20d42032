"""The public surface, and installation as users do it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import numpy as np
import pytest

import vibid
from tests.support import ROOT


def test_results_are_frozen(stand):
    values = np.ones(3)
    signal = vibid.Signal(values, 100, "g")
    values[0] = 2
    assert signal.values[0] == 1
    for array in (signal.values, vibid.transfer(stand, [10]).w):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_help_imports_no_heavy_library():
    code = "import sys, vibid.cli._parser as cli; cli.build_parser(); "
    code += "print(*{'numpy', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


def _run(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, stdout=subprocess.PIPE, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_outside_the_checkout(tmp_path, source):
    """pip builds and installs vibid itself. Its dependencies are lent by this environment, to spare the network."""
    if source == "git" and not shutil.which("git"):
        pytest.skip("git is not installed")
    copy, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "vibid-demo"))
    venv.create(environment)
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    # A folder named in a .pth file is searched, but its own .pth files, the checkout's among them, are not read.
    (environment / paths["purelib"] / "lent.pth").write_text(sysconfig.get_path("purelib"))
    pip = (os.path.join(paths["scripts"], "python"), "-m", "pip", "--quiet", "--disable-pip-version-check")  # noqa: PTH118
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    if source == "wheel":
        _run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, copy)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        git = (
            "git",
            "-C",
            copy,
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
            "-c",
            "commit.gpgsign=false",
        )
        for step in (("init", "-q"), ("add", "-A"), ("commit", "-qm", "all")):
            _run(*git, *step)
        requirement = f"git+{copy.as_uri()}"
    _run(*pip, "install", "--ignore-installed", *offline, requirement)
    copy.rename(tmp_path / "gone")

    program = shutil.which("vibid", path=paths["scripts"])
    assert json.loads(_run(program, "demo", "-o", "out", "--json", cwd=tmp_path))["truth"]["waveform_error"] < 0.02
    recording = tmp_path / "out" / "synthetic_housing.tdms"
    assert b"housing" in _run(program, "info", recording, "--chain", "e20-10", cwd=tmp_path)
    assert _run(pip[0], "-c", "import vibid; print(vibid.__file__)", cwd=tmp_path).decode().startswith(str(environment))
