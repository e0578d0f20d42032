"""What a history answers, in Python and from the command."""

import csv
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vibid
from tests.acceptance.history.lines import START, busy_line, fill, result_of, spec_of
from vibid.acceptance.history._store import Store


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return busy_line(tmp_path_factory.mktemp("synthetic"), 600, limits=4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "line.sqlite"


def at(number):
    return START + timedelta(minutes=10 * number)


def counts(one):
    return one.units, one.passed, one.passed_at_last


def test_a_retest_is_no_first_test_even_if_the_first_lies_before_the_period(path, tmp_path):
    runs = [
        ("1", [3, 3]),
        ("2", [1, 1]),
        ("1", [1, 1]),
        ("3", [1, 3]),
        ("4", [None, None]),
        ("4", [1, 1]),
        (None, [1, 1]),
    ]
    fill(path, spec_of(tmp_path, "ab"), runs)
    whole, later = vibid.history(path), vibid.history(path, since=at(2), until=at(5))
    assert counts(whole.first_pass) == (5, 2, 4) and counts(later.first_pass) == (2, 0, 1)
    assert [*whole.pareto.items()] == [("b", 2), ("(record not fit to judge)", 1), ("a", 1)]
    assert [one.id for one in later.entries] == [3, 4, 5] and "without a serial: 1" in whole.warnings[0]
    assert [(one.units, one.median) for one in later.charts] == [(1, 1e-3), (1, 3e-3)]


def test_the_first_test_is_the_earliest_and_not_the_first_added(path, tmp_path):
    spec = spec_of(tmp_path)
    fill(fill(path, spec, [("1", [1])], first=5), spec, [("1", [3])])
    assert counts(vibid.history(path).first_pass) == (1, 0, 1)


def test_judging_again_by_new_bounds_is_no_retest_and_no_repeat(path, tmp_path):
    values = np.linspace(1, 1.5, 12)
    fill(path, spec_of(tmp_path), [(str(unit), [value]) for unit, value in enumerate(values)])
    strict = spec_of(tmp_path, bound='"1.2 mm/s"')
    for unit, value in enumerate(values):
        Store(path, strict).add(result_of(strict, [value], unit), serial=str(unit))
    found = vibid.history(path)
    (chart,) = found.charts
    assert counts(found.first_pass) == (12, 12, 5) and not found.retested
    assert (chart.units, chart.repeats, chart.max) == (12, 0, pytest.approx(1.2e-3))
    assert found.to_pandas().judged_before.sum() == 12
    assert counts(vibid.history(path, spec=strict.inputs[0].sha256[:8]).first_pass) == (12, 5, 5)


def test_a_limit_keeps_its_chart_only_while_it_measures_the_same(path, tmp_path):
    versions = [{"speed": "100 Hz"}, {"speed": "101 Hz", "bound": '"3 mm/s"'}, {"speed": "200 Hz"}]
    for number, changed in enumerate([*versions, {"speed": "100 Hz", "bound": '"2 g"'}]):
        fill(path, spec_of(tmp_path, **changed), [(str(number), [1])], number)
    first, faster, other = (found := vibid.history(path)).charts
    assert (first.units, first.max, faster.units, other.unit) == (2, 3e-3, 1, "m/s^2")
    assert "bounds have changed" in first.notes[-1] and "speed" in faster.notes[0] and "quantity" in other.notes[0]
    assert {"level (m/s)", "level (version 3) (m/s^2)"} < set(found.to_pandas())


def test_each_spec_has_its_own_first_tests(path, tmp_path):
    fill(path, spec_of(tmp_path, name="slow"), [("1", [1]), ("2", [1])])
    fill(path, spec_of(tmp_path, name="fast"), [("1", [3])], 2)
    found = vibid.history(path)
    assert {name: one.share for name, one in found.first_pass_by_spec.items()} == {"slow": 1, "fast": 0}
    assert found.pareto == {"fast: level": 1}
    for name in ("fast", tmp_path / "fast.toml"):
        assert counts(vibid.history(path, spec=name).first_pass) == (1, 0, 0)


def test_the_lines_drift_capability_and_bench(line):
    shifted, creeping, steady, faulty = (found := vibid.history(line)).charts
    assert shifted.drift.kind == "shift" and abs(int(shifted.drift.serial) - 420) < 10
    assert shifted.drift.after / shifted.drift.before == pytest.approx(np.exp(0.25), rel=0.06)
    assert creeping.drift and steady.drift is faulty.drift is None and "not stable" in shifted.notes[0]
    low, high = steady.ppk_ci95
    assert low < (np.log(2) + 1 / 3) / np.hypot(0.2, 0.05) / 3 < high and next(iter(found.pareto)) == "outer race"
    for chart in (steady, faulty):
        assert chart.bench_share_ci95[0] < 1 / 17 < chart.bench_share_ci95[1]
        assert chart.bench_deviation / chart.median == pytest.approx(0.05, rel=3 / np.sqrt(2 * chart.repeats))
    assert vibid.history(line, since=shifted.drift.since).charts[0].drift is None


def test_a_bad_lot_has_an_end(path, tmp_path):
    values = np.exp(np.random.default_rng(1).normal(0, 0.1, 300) + 0.4 * (np.arange(300) // 50 == 2))
    drift = (
        vibid.history(fill(path, spec_of(tmp_path), [(str(i), [one]) for i, one in enumerate(values)])).charts[0].drift
    )
    assert at(98) <= drift.since <= at(102) and at(148) <= drift.until <= at(152)
    assert drift.after == pytest.approx(1.5e-3, rel=0.05)


def test_repairs_and_units_back_from_service_are_not_the_benchs_scatter(path, tmp_path):
    spec = spec_of(tmp_path)
    fill(path, spec, [(str(unit), [value]) for unit in range(9) for value in (3 + unit, 1 + unit / 10)])
    fill(path, spec, [(str(unit), [0.5]) for unit in range(9)], first=10_000)
    (chart,) = vibid.history(path).charts
    assert (chart.repeats, chart.bench_share, chart.ppk) == (0, None, None) and "too few" in chart.notes[0]


def test_masks_and_baselines_on_real_checks(path, tmp_path, cli):
    def recorded(size, name):
        tone = size * np.sin(2 * np.pi * 117.3 * np.arange(4096) / 4096)
        vibid.convert(vibid.Signal(tone, 4096, "mm/s"), tmp_path / name)
        return tmp_path / name

    recorded(1, "baseline.tdms")
    (tmp_path / "s.toml").write_text(
        '[[limits]]\nmetric = "mask"\nmax = [[20, "2 mm/s"], [1000, "2 mm/s"]]\n'
        '[[limits]]\nmetric = "rms"\nquantity = "velocity"\nbaseline = "baseline.tdms"\nmax = "50 %"\n'
    )
    store = Store(path, spec := vibid.load_spec(tmp_path / "s.toml"))
    for unit, size in enumerate(np.linspace(0.8, 1.2, 11)):
        store.add(vibid.check(spec, recorded(size, "unit.tdms")), serial=str(unit))
    mask, change = vibid.history(path).charts
    assert (mask.median, mask.max, change.median) == pytest.approx((0.5, 1, 0), abs=0.01)
    assert 1 < change.ppk < mask.ppk and "% of the mask" in cli("history", path).out


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"serial": "42"}, "It has '000042'"),
        ({"spec": "lime"}, "Did you mean 'line'"),
        ({"station": "bench 2"}, "Did you mean 'bench 1'"),
        ({"since": "today"}, "Widen the period"),
    ],
)
def test_no_match_is_empty_and_says_why(asked, words, line, cli, tmp_path):
    found = vibid.history(line, **asked)
    assert words in found.warnings[0] and found.to_pandas().empty and found.first_pass is None
    flags = [word for key, value in asked.items() for word in (f"--{key}", value)]
    for name in ("a.csv", "a.html"):
        run = cli("history", line, *flags, "-o", tmp_path / name)
        assert run.code == 0 and run.out.startswith("0 tests")


def test_periods(line):
    day = vibid.history(line, since="2025-03-04", until=date(2025, 3, 4))
    assert sum(day.counts.values()) == 144 and day.since == datetime(2025, 3, 4).astimezone()
    assert vibid.history(line, since="2025-03-03T08:10+02:00").entries[0].id == 2
    assert abs(datetime.now(UTC) - vibid.history(line, since="7d").since - timedelta(days=7)) < timedelta(minutes=1)


@pytest.mark.parametrize(
    "flags", [("--since", "03/04/2025"), ("--since", "1d", "--until", "2d"), ("--last", "-1"), ("-o", "a.xlsx")]
)
def test_bad_options(flags, line, cli):
    assert cli("history", line, *flags).code == 2


@pytest.mark.parametrize("name", ["line.csv", "line.html"])
def test_the_history_is_never_an_output(name, tmp_path, cli):
    before = fill(tmp_path / name, spec_of(tmp_path), [("1", [1])]).read_bytes()
    assert cli("history", tmp_path / name, "-o", tmp_path / name).code == 2 and (tmp_path / name).read_bytes() == before


def test_csv_pandas_and_json_agree(line, cli, tmp_path):
    fields = cli("history", line, "--json", "--last", 3, "-o", tmp_path / "a.csv").json
    frame, table = (vibid.history(line).to_pandas(), pd.read_csv(tmp_path / "a.csv", dtype={"serial": str}))
    assert list(frame) == list(table) and len(frame) == sum(fields["counts"].values())
    for key in ("serial", "verdict", "outer race verdict"):
        assert table[key].tolist() == frame[key].tolist()
    np.testing.assert_allclose(table["overall (m/s)"], frame["overall (m/s)"], rtol=1e-12)
    assert (pd.to_datetime(table.time) == frame.time).all()
    assert [one["limits"][0]["value"] for one in fields["entries"]] == frame["overall (m/s)"][-3:].tolist()
    assert "latest 3 of" in fields["warnings"][0]


def test_users_text_stays_text(path, tmp_path, cli):
    serials = ["=1+1", "0042", 'a,"b"\n@c', "<script>\x1b[2J"]
    fill(path, spec_of(tmp_path, ["=$\\x$ <b>", "_b"]), [(one, [3, 1]) for one in serials * 2])
    printed = cli("history", path, "-o", tmp_path / "a.csv").out + cli("history", path, "-o", tmp_path / "a.html").out
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        heading, *rows = csv.reader(file)
    assert [row[2] for row in rows[:3]] == ["'=1+1", "0042", 'a,"b"\n\'@c'] and "'=$\\x$ <b> (m/s)" in heading
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page and "\x1b" not in printed
    assert vibid.history(path).to_pandas().serial.tolist() == serials * 2


def test_the_table_the_page_and_the_pictures(line, cli, tmp_path):
    run = cli("history", line, "-o", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == 6 and all(
        words in page and words in run.out for words in ("DRIFT", "First-pass yield")
    )
    run = cli("history", line, "--serial", "000020", "-o", tmp_path / "a.svg")
    assert run.out.startswith("3 tests of serial 000020") and (tmp_path / "a.svg").stat().st_size
    axes = vibid.history(line).charts[2].plot(Figure().subplots())
    assert np.median(axes.lines[0].get_ydata()) == pytest.approx(np.exp(-1 / 3), rel=0.05)


def test_an_answer_imports_no_slow_library(line):
    code = "import sys, vibid.cli; vibid.cli.main(['history', sys.argv[1]]); "
    code += "sys.exit(' '.join({'scipy', 'pandas', 'matplotlib', 'pydantic'} & set(sys.modules)) or 0)"
    subprocess.run([sys.executable, "-c", code, line], check=True, stdout=subprocess.DEVNULL)
