import gc
import importlib
import json
import os
import pkgutil
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import vibid
from vibid.cli import main
from vibid.core import _samples
from vibid.core._signal import long_samples

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis takes constants from the modules that are loaded. With all of them loaded, no test depends on its turn.
for module in pkgutil.walk_packages(vibid.__path__, "vibid."):
    importlib.import_module(module.name)
gc.freeze()  # or each collection would search all those modules again
gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VIBID_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped under VIBID_NO_SKIPS: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    """Other people's recordings and the reference tables."""
    folder = Path(os.environ.get("VIBID_SHARED") or Path(__file__).resolve().parents[2] / "shared")
    if not (folder / "formats").is_dir():
        pytest.skip(f"no shared data in {folder}; set VIBID_SHARED")
    return folder


@pytest.fixture(scope="session")
def stand():
    return vibid.load_model("stand")


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def model_from(write):
    return lambda text: vibid.load_model(write(text, "model.toml"))


@pytest.fixture
def no_pictures(monkeypatch):
    """For tests that want a folder's tables. Drawing takes most of a report's time, and has tests of its own."""
    monkeypatch.setattr("vibid.report._plotting.png", lambda figure: "")


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in the JSON"))


@pytest.fixture
def cli(capsys, monkeypatch):
    monkeypatch.setenv("VIBID_DEBUG", "1")  # an unforeseen error must not pass for a refusal

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def small_blocks(monkeypatch):
    """A record of a few thousand samples is a long one."""
    monkeypatch.setattr(_samples, "LONGEST_HELD", 1000)
    monkeypatch.setattr(_samples, "BLOCK", 4096)


@pytest.fixture
def large_blocks(monkeypatch):
    monkeypatch.setattr(_samples, "LONGEST_HELD", 1000)
    monkeypatch.setattr(_samples, "BLOCK", 2**15)


@pytest.fixture
def both(tmp_path):
    """Signals through a file: each read whole, and left in the file."""

    def read(*signals):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.tdms"
        named = tuple(replace(signal, name=f"ai{i}") for i, signal in enumerate(signals))
        vibid.convert(vibid.Recording(named, tmp_path / "none", ""), path)
        whole, lazy = vibid.read(path).channels, vibid.read(path, lazy=True).channels
        assert all(map(long_samples, lazy))
        return (whole, lazy) if len(signals) > 1 else (whole[0], lazy[0])

    return read
