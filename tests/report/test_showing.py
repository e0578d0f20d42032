"""Every result shows itself, and gives what its command gives."""

import dataclasses
import inspect
import json
import pickle
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from functools import cache
from html import escape

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vibid
from tests.acceptance.history.lines import busy_line
from tests.acceptance.learning.lines import SMALL, save
from tests.support import ROOT
from vibid.core._samples import Samples
from vibid.core._shown import Brief, Drawn, Shown, Tabular
from vibid.report._kinds import PICTURED

PUBLIC = {name: getattr(vibid, name) for name in vibid.__all__}
VOLTS = '--sensitivity "100 mV/g"'
BALLS = "--balls 13 --ball-diameter 0.006747 --pitch-diameter 0.0425 --contact-angle 0 --groove 0.52"
SHAFT = "--diameter 0.065 --nose 0.068 --front 254e6 --rear 251e6"
BAR = "--bar-diameter 0.042 --overhangs 0.08 0.12 --set-diameter 0.04 --diameters 0.04011 0.04017"
TRIAL = "0.4@130 --unit mm/s --speed 200 --trial 0.6@80 1e-4 0 --radius 0.03"


def read(name, channel=1, sensitivity="100 mV/g"):
    return vibid.read(f"{name}.tdms", sensitivity=sensitivity)[channel]


def balanced():
    return vibid.balance("0.4@130", [("0.6@80", 1e-4, 0)], unit="mm/s", speed=200, radius=0.03)


def orbit():
    places = {"measured": ["seat1:y", "seat1:z"], "source": "tip", "exact": True}
    return vibid.identify(
        [read("orbit", 1), read("orbit", 2)], vibid.load_model("grinding-head"), band=(100, 500), **places
    )


def sf68():
    return vibid.load_model("sf68")


# Each command line, with the call that gives the same.
CASES = {
    f"info tones.tdms {VOLTS}": lambda: vibid.read("tones.tdms", sensitivity="100 mV/g", lazy=True),
    f"integrate tones.tdms {VOLTS} --to velocity": lambda: vibid.integrate(read("tones"), "velocity"),
    f"plot tones.tdms {VOLTS}": lambda: vibid.overview(read("tones")),
    f"spectrum tones.tdms {VOLTS}": lambda: vibid.spectrum(read("tones")),
    f"envelope tones.tdms {VOLTS} --band 100 2000": lambda: vibid.envelope(read("tones"), (100, 2000)),
    f"diagnose tones.tdms {VOLTS} --speed 120": lambda: vibid.diagnose(read("tones"), speed=120),
    f"decay ring-down.tdms {VOLTS}": lambda: vibid.fit_decay(read("ring-down")),
    "frf struck.tdms": lambda: vibid.frf(*vibid.read("struck.tdms").channels),
    "hysteresis loop.csv": lambda: vibid.hysteresis(
        [0, 100, 200, 100, 0], [0, 9, 20, 11, 0], load_unit="N", deflection_unit="um"
    ),
    f"identify tones.tdms {VOLTS} --model stand --band 50 500 --exact --seed 3": lambda: vibid.identify(
        read("tones"), vibid.load_model("stand"), band=(50, 500), exact=True, seed=3
    ),
    "measure pair.tdms --target-channel tip": lambda: vibid.measure_w(*vibid.read("pair.tdms").channels),
    "sensors stand --positions 3 --band 50 300": lambda: vibid.rank_sensors(
        vibid.load_model("stand"), (50, 300), positions=3
    ),
    "modes sf68 --count 2": lambda: vibid.modes(sf68(), count=2),
    "transfer stand --frequencies 100 200 2": lambda: vibid.transfer(vibid.load_model("stand"), [100, 200]),
    "calibrate sf68 --frequency 650 --fit materials.steel.density=0.1": lambda: vibid.calibrate(
        sf68(), [vibid.NaturalFrequency(650)], parameters={"materials.steel.density": 0.1}
    ),
    "runup sweep.tdms --tacho tacho --orders 1 --quantity velocity": lambda: vibid.run_up(
        *vibid.read("sweep.tdms").channels, orders=[1], quantity="velocity"
    ),
    f"balance {TRIAL}": balanced,
    f"check motor-spindle tones.tdms absent.tdms {VOLTS} --workers 1": lambda: vibid.check_batch(
        vibid.load_spec("motor-spindle", sensitivity="100 mV/g"), ["tones.tdms", "absent.tdms"], workers=1
    ),
    "learn good --speed 120": lambda: vibid.learn("good", speed="120"),
    "history line-30.sqlite": lambda: vibid.history("line-30.sqlite"),
    f"bearing {BALLS} --preload 90": lambda: vibid.bearing_stiffness(vibid.Bearing(13, 0.006747, 0.0425, 0, 0.52), 90),
    "spindle support --stiffness 2e8": lambda: vibid.support(stiffness=2e8),
    "spindle accuracy grinding-head --turns 4 --step 10": lambda: vibid.running_accuracy(
        vibid.load_model("grinding-head"), {}, turns=4, step=np.radians(10)
    ),
    "spindle preload --load 1e5 --stiffness-ratio 0.5": lambda: vibid.pulsating_preload(1e5, 0.5),
    "spindle line sf68 --load tip=1000": lambda: vibid.elastic_line(sf68(), {"tip": 1000.0}),
    "spindle formular sf68": lambda: vibid.formular(sf68()),
    f"spindle span {SHAFT}": lambda: vibid.best_span(
        diameter=0.065, nose=0.068, front_stiffness=254e6, rear_stiffness=251e6
    ),
    "spindle load-test --loads 2e3 3e3 4e3 --deflections 1e-5 14e-6 17e-6": lambda: vibid.fit_load_test(
        [2e3, 3e3, 4e3], [1e-5, 14e-6, 17e-6]
    ),
    "spindle frequency --sag 1e-5": lambda: vibid.sag_frequency(1e-5),
    "spindle taper --diameter 0.04": lambda: vibid.taper_joint(0.04),
    "spindle torsion sf68 --count 2": lambda: vibid.torsion_modes(sf68(), count=2),
    "spindle campbell sf68 --max-speed 200 --count 1": lambda: vibid.campbell(sf68(), 200, count=1),
    "spindle chatter sf68 --cutting-coefficient 2e9": lambda: vibid.chatter(sf68(), cutting_coefficient=2e9),
    "one-mass response --mass 30 --stiffness 3e7 --decrement 0.05": lambda: vibid.one_mass(
        mass=30, stiffness=3e7, log_decrement=0.05
    ),
    "lathe centre --spacing 0.1 --angles 20 40": lambda: vibid.stiffness_centre(0.1, np.radians([20, 40])),
    f"lathe cutting-test {BAR}": lambda: vibid.cutting_test(
        bar_diameter=0.042, overhangs=(0.08, 0.12), set_diameter=0.04, diameters=(0.04011, 0.04017)
    ),
    "lathe overhang --centre 0.1 0.2 --tool-height 0.025 --depth 1e-3 --feed 5e-4 --cutting-speed 2": lambda: (
        vibid.neutral_overhang(0.1, 0.2, tool_height=0.025, depth=1e-3, feed=5e-4, cutting_speed=2)
    ),
}
# Those that no command prints as a whole.
OTHERS = {
    "Model": sf68,
    "Spec": lambda: vibid.load_spec("motor-spindle"),
    "CheckResult": lambda: vibid.check("motor-spindle", read("tones")),
    "ControlChart": lambda: vibid.history("line-30.sqlite").charts[0],
    "Influence": lambda: balanced().influence,
    "Orbit": lambda: orbit().orbit,
    "Mode": lambda: vibid.modes(sf68(), count=1).modes[0],
    "Conditioning": lambda: vibid.Conditioning(np.array([10.0, 20.0]), np.array([1.0, 3.0]), 2.0, 3.0),
    "FittedCurve": lambda: vibid.FittedCurve("tip", "m/N", np.arange(1.0, 4.0), *np.ones((3, 3), complex), 2.0, 0.5),
    "Synthetic": lambda: vibid.synthesize("tones", "again.tdms"),
    "SpringDamper": lambda: vibid.SpringDamper(1e7, 20.0),
    "Verification": lambda: vibid.Verification((vibid.Verified("read", "rate", 1.0, 2.0, 0.01, "Hz"),), "1"),
}
ALL = CASES | OTHERS
# What functions return, and yet is no more than a few plain values, or is no result.
PLAIN = {"ChatterGrowth", "Conversion", "Viewer"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    for recipe in ("tones", "ring-down", "orbit"):
        vibid.synthesize(recipe, folder / f"{recipe}.tdms")
    busy_line(folder, 30, limits=2)
    for number in range(6):
        save(folder / "good" / f"{number}.tdms", SMALL.unit(np.random.default_rng(number)))
    (folder / "loop.csv").write_text("load (N),deflection (um)\n0,0\n100,9\n200,20\n100,11\n0,0\n")
    t, hz, noise = np.arange(8192) / 4096, np.fft.rfftfreq(8192, 1 / 4096), np.random.default_rng(0).normal(size=8192)
    force, angle = 100 * np.exp(-(((t - 0.02) / 6e-4) ** 2)), 2 * np.pi * (50 * t + 20 * t**2)
    motion = np.fft.irfft(np.fft.rfft(force) / (20 * (1 - (hz / 300) ** 2 + 0.06j * hz / 300)))
    files = {
        "struck": {"hammer": (force, "kgf"), "tip": (motion, "um")},
        "pair": {"housing": (noise.clip(-2, 2), "g"), "tip": (3 * noise, "g")},
        "sweep": {"housing": (np.cos(angle) + 0.01 * noise, "g"), "tacho": (np.sin(angle), "V")},
    }
    for name, channels in files.items():
        signals = tuple(vibid.Signal(values, 4096, unit, name=key) for key, (values, unit) in channels.items())
        vibid.convert(vibid.Recording(signals, folder, ""), folder / f"{name}.tdms")
    return folder


@pytest.fixture(scope="module")
def result_of(folder):
    with chdir(folder):
        yield cache(lambda case: ALL[case]())


def short(case):
    return " ".join(case.split()[:2])


def test_no_result_is_forgotten(result_of):
    classes = {one for one in PUBLIC.values() if inspect.isclass(one)}
    returned = " ".join(
        str(inspect.signature(one).return_annotation) for one in PUBLIC.values() if inspect.isfunction(one)
    )
    results = {one for one in classes if re.search(rf"\b{one.__name__}\b", returned)}
    assert {one.__name__ for one in results if not issubclass(one, Shown)} == PLAIN
    with_arrays = {
        one
        for one in classes
        if dataclasses.is_dataclass(one)
        and any("ndarray" in str(field.type).lower() for field in dataclasses.fields(one))
    }
    assert len(with_arrays) > 20 and [one for one in with_arrays if not issubclass(one, Brief)] == []
    tried = [result_of(case) for case in ALL]
    assert [one for one in classes if issubclass(one, Shown) and not any(isinstance(each, one) for each in tried)] == []


@pytest.mark.parametrize("case", CASES, ids=short)
def test_to_dict_is_the_commands_json(case, result_of, cli):
    own, printed = result_of(case).to_dict(), cli(*shlex.split(case), "--json").json
    for key in ("schema_version", "command", "files"):
        del printed[key]
    if case.startswith("check"):
        own["finished"] = printed["finished"]
    if case.startswith("integrate"):  # a signal also has what `info` says of a channel
        printed |= {"name": printed["channel"], "start_s": 0.0}
    assert own == printed


@pytest.mark.parametrize("case", ALL, ids=short)
def test_it_shows_itself(case, result_of):
    result = result_of(case)
    text, page, fields = repr(result), result._repr_html_(), result.to_dict()
    assert len(text) < 1000 and text.count("\n") < 14 and str(result) == text
    assert json.loads(json.dumps(fields, allow_nan=False)) == fields
    assert len(page) < 20_000 and all(escape(warning) in page for warning in fields["warnings"])
    if isinstance(result, Tabular):
        assert result.to_pandas().size
    if isinstance(result, Drawn) and case != "Spec":  # that one has no mask to draw
        axes = Figure().subplots()
        assert result.plot(axes) is axes and axes.has_data()
    if dataclasses.is_dataclass(result):
        assert repr(dataclasses.replace(result)) == text


def test_whatever_has_a_picture_has_plot():
    drawn = {name for name, one in PUBLIC.items() if inspect.isclass(one) and issubclass(one, Drawn)}
    assert drawn == set(PICTURED) & set(PUBLIC)


@pytest.mark.parametrize("case", CASES, ids=short)
def test_a_command_draws_what_its_result_draws(case, result_of, cli, monkeypatch, tmp_path):
    """Rendering takes the time, and has tests of its own."""
    written, result = [], result_of(case)
    monkeypatch.setattr("vibid.report._pictures.write_picture", lambda *given, **_: written.append(given))
    run = cli(*shlex.split(case), "-o", tmp_path / "out.SVG", "--json")
    if not isinstance(result, Drawn) or case.startswith("info"):  # the command `plot` draws a recording
        assert run.code == 2 and "unrecognized" in run.err
        return
    ((drawn, path),) = written
    assert isinstance(drawn, type(result)) and run.json["files"] == [str(path)] == [str(tmp_path / "out.SVG")]
    assert not path.exists()


def test_results_still_pickle_and_become_dicts(result_of):
    for case in CASES:
        if case.split()[0] in ("spectrum", "decay", "frf", "measure", "diagnose", "check", "balance", "runup"):
            result = result_of(case)
            assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
            assert list(dataclasses.asdict(result)) == [one.name for one in dataclasses.fields(result)]
    assert pickle.loads(pickle.dumps(sf68())) == sf68()


def test_a_batchs_table_is_its_csv(result_of, cli, tmp_path):
    case = next(case for case in CASES if case.startswith("check"))
    cli(*shlex.split(case), "-o", tmp_path)
    own, written = result_of(case).to_pandas(), pd.read_csv(tmp_path / "results.csv")
    assert list(own) == list(written) and list(own.verdict) == list(written.verdict)
    assert np.allclose(own[["value", "low", "high"]], written[["value", "low", "high"]], equal_nan=True, atol=0)


def test_showing_a_long_record_reads_none_of_it(small_blocks, both, monkeypatch):
    _, signal = both(vibid.Signal(np.random.default_rng(0).normal(size=20_000), 1000, "g"))
    results = [signal, vibid.Recording((signal,), ROOT, "tdms"), vibid.spectrum(signal)]
    for kind in (Samples, type(signal.samples)):
        for name in ("read", "whole"):
            monkeypatch.setattr(kind, name, lambda *_: pytest.fail("the samples were read"))
    assert all("ai0" in repr(one) and "ai0" in one._repr_html_() for one in results)
    assert "not examined" in repr(signal)


def test_names_stay_text_and_no_warning_is_hidden():
    name, warnings = "<b>um</b>\x1b[2J", tuple(f"<i>Warning {number}</i> " + "long " * 99 for number in range(30))
    result = vibid.spectrum(vibid.Signal(np.sin(np.arange(999.0)), 1000, "um", name=name, warnings=warnings))
    text, page = repr(result), result._repr_html_()
    assert "\x1b" not in text + page and len(text) < 600 and "and 28 more warnings" in text
    assert "<i>" not in page and escape("<b>um</b>") in page and "0.7071 µm" in page
    assert all(escape(one) in page for one in warnings)


def test_a_repr_keeps_distrust_in_sight(result_of):
    result = result_of(next(case for case in CASES if case.startswith("identify")))
    assert not result.trusted and "NOT TRUSTED" in repr(result).splitlines()[0]


def test_a_part_counts_its_arrays(result_of):
    hit = result_of(next(case for case in CASES if case.startswith("decay"))).hits[0]
    assert f"values=<{len(hit.values)} values>" in repr(hit) and "double=False" in repr(hit) and len(repr(hit)) < 400


def test_channels_on_two_clocks_make_no_one_table():
    signals = (vibid.Signal([1, 2], 10, name="a"), vibid.Signal([1, 2], 20, name="b"))
    with pytest.raises(vibid.VibidError, match="a table for each"):
        vibid.Recording(signals, ROOT, "").to_pandas()


def test_showing_imports_no_heavy_library():
    code = "import sys, vibid; one = vibid.Signal([1, 2], 10, 'g'); repr(one), one._repr_html_(), one.to_dict(); "
    code += "print(*{'jinja2', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip()
