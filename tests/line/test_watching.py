"""What writers and shares do, against a clock that the test turns. A script yields the seconds that are to pass."""

import os
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

import vibid
from tests.acquisition.files import lgraph_par
from tests.line.bench import ROUGH, SPEC, samples, tdms, text, wav
from vibid.line._watcher import Watcher

sees_writers = pytest.mark.skipif(sys.platform not in ("linux", "win32"), reason="the system does not tell of writers")


class Line:
    """It stands in for the worker processes too."""

    has_started = is_warm = True

    def __init__(self, root):
        self.now, self.units, self.notices, self.jobs = 1000.0, [], [], []
        self.folder, self.output, self.spec = root / "in", root / "out", root / "spec.toml"
        self.folder.mkdir()
        self.spec.write_text(SPEC)
        self.keep = self.close = lambda *_: None

    def is_doing(self, kind):
        return any(job[0] == kind for job in self.jobs)

    def can_take(self, kind):
        return not self.is_doing(kind)

    def give(self, kind, task, limit_s, done):
        self.jobs.append((kind, task, done))

    def wait(self, seconds):
        self.now += seconds
        while self.jobs:
            _, task, done = self.jobs.pop()
            try:
                outcome = task()
            except vibid.VibidError as error:
                outcome = error
            done(outcome)

    def run(self, script=(), **options):
        steps, end, self.jobs = iter(script), 0.0, []

        def is_over():
            nonlocal end
            if self.now >= end:
                end = self.now + next(steps, -1)
            return end < self.now and not options.get("once")

        calls = {
            "on_unit": self.units.append,
            "on_notice": self.notices.append,
            "stop": SimpleNamespace(is_set=is_over),
        }
        return vibid.watch(self.spec, self.folder, **{"output": self.output, "patience": 5, **calls, **options})

    def put(self, name, data, mode="wb"):
        with (self.folder / name).open(mode) as file:
            file.write(data)

    @property
    def verdicts(self):
        return [unit.result.verdict for unit in self.units]

    @property
    def history(self):
        with closing(sqlite3.connect(self.output / "history.sqlite")) as database:
            return database.execute("SELECT serial, verdict FROM tests ORDER BY time").fetchall()

    @property
    def reports(self):
        return sorted((self.output / "reports").iterdir())

    @property
    def screen(self):
        return (self.output / "index.html").read_text("utf-8")


@pytest.fixture
def line(tmp_path, monkeypatch):
    line = Line(tmp_path)
    monkeypatch.setattr("vibid.line._watch.Crew", lambda warm_up: line)
    for module in ("_watcher", "_arrivals", "_folder"):
        monkeypatch.setattr(f"vibid.line.{module}.time", SimpleNamespace(monotonic=lambda: line.now, time=time.time))
    monkeypatch.setattr("vibid.report.acceptance._plots.outline", lambda result: "")
    return line


def pair(seed, size=1.0):
    codes = (500 * samples(seed, size, 8)).astype("<i2")
    return {".dat": codes.tobytes(), ".par": lgraph_par(len(codes), [0])}


def test_each_unit_gets_its_verdict_report_and_history_within_two_seconds(line):
    def script():
        (line.folder / "day").mkdir()
        line.put("day/SN0042.tdms", tdms(samples(1)))
        for name in ("SN1.tdms_index", "SN1.truth.json", "SN1.tdms.tmp", "SN1.part.tdms", "~$SN1.xlsx", ".SN1.csv"):
            line.put(name, b"x")
        yield 1.5
        assert line.verdicts == ["pass"] and '"panel pass"' in line.screen
        line.put("SN0043 <b>.csv", text(samples(2, ROUGH)))
        yield 1.5
        assert line.verdicts == ["pass", "fail"] and '"panel fail"' in line.screen and "0043 <b>" not in line.screen
        yield 7

    line.output = line.folder / "results"
    counts = line.run(script(), serial_pattern=r"SN(\d+)")
    assert line.history == [("0042", "pass"), ("0043", "fail")] and sum(counts.values()) == 2
    assert line.reports == [unit.report for unit in line.units] and "serial 0043" in line.reports[1].read_text("utf-8")
    assert '"panel fail"' not in line.screen and "was ended" in line.screen


@pytest.mark.parametrize("reserved", [False, True], ids=["appended to", "preallocated"])
@pytest.mark.parametrize(("name", "encode"), [("a.tdms", tdms), ("a.csv", text), ("a.wav", wav)])
def test_a_writer_may_pause_within_a_file_that_shows_it(line, name, encode, reserved):
    data = encode(samples(1))
    cut = len(data) * 4 // 5
    cut = data.index(b"\n", cut) + (1 if reserved else -2) if name == "a.csv" else cut

    def script():
        line.put(name, data[:cut] + bytes(len(data) - cut) * reserved)
        yield 4
        assert not line.units and f"Waiting for {name}" in line.screen
        line.put(name, data, "r+b")
        yield 1.5

    line.run(script())
    assert line.verdicts == ["pass"] and line.units[0].result.duration_s == pytest.approx(1)


@sees_writers
def test_an_open_file_is_reported_but_judged_only_when_it_is_closed_or_has_its_length(line):
    def script(duration):
        with (line.folder / f"{duration}.tdms").open("wb", buffering=0) as file:
            file.write(tdms(samples(1, seconds=0.5)))
            yield 7
            assert not line.units and "still has it open" in line.notices[-1]
            file.write(tdms(samples(duration or 0, seconds=0.5)))
            yield 1.5
            assert len(line.units) == bool(duration)
        yield 0.5
        assert line.units.pop().result.duration_s == 1

    for duration in (None, 1):
        line.run(script(duration), duration=duration)


@pytest.mark.parametrize("source", ["duration", "spec", "earlier units"])
def test_a_sound_first_part_waits_for_the_expected_length(line, source):
    line.spec.write_text("min_duration = 1\n" * (source == "spec") + SPEC)
    for seed in range(3 * (source == "earlier units")):
        line.put(f"{seed}.tdms", tdms(samples(seed)))
    line.run(once=True)
    line.units.clear()

    def script():
        for name in ("grows.tdms", "stays.tdms"):
            line.put(name, tdms(samples(name.encode()[0], seconds=0.5)))
        yield 4
        assert not line.units
        line.put("grows.tdms", tdms(samples(7, seconds=0.5)), "ab")
        yield 3

    line.run(script(), duration=1 if source == "duration" else None)
    results = {os.path.basename(unit.result.path): unit.result for unit in line.units}  # noqa: PTH119
    assert (results["grows.tdms"].verdict, results["grows.tdms"].duration_s, len(line.units)) == ("pass", 1, 2)
    short = results["stays.tdms"]
    assert "may be unfinished" in short.warnings[-1] if source == "earlier units" else short.verdict == "inconclusive"


@pytest.mark.parametrize("name", ["SN7.tdms", "SN7 final.tdms"], ids=["in place", "and is renamed"])
def test_a_file_that_grows_after_its_verdict_loses_it(line, name):
    def script():
        line.put("SN7.tdms", tdms(samples(1, seconds=0.5)))
        yield 2
        line.put("SN7.tdms", tdms(samples(2, ROUGH, 2)), "ab")
        yield 0.5
        assert "DO NOT ACT ON ITS PASS" in line.notices[-1] and '"panel withdrawn"' in line.screen
        (line.folder / "SN7.tdms").rename(line.folder / name)
        yield 2

    counts = line.run(script(), serial_pattern=r"SN(\d+)")
    first, second = line.units
    assert (first.result.verdict, second.replaces) == ("pass", "pass") and second.result.verdict != "pass"
    assert line.history == [("7", second.result.verdict)] and line.reports == [second.report] and not counts["pass"]


def test_one_name_serves_every_unit_though_the_shares_clock_stands_still(line, monkeypatch):
    stamp = vibid.line._folder.stamp
    monkeypatch.setattr("vibid.line._folder.stamp", lambda *where: stamp(*where)._replace(modified=0, changed=0))
    monkeypatch.setattr("vibid.line._folder.status_of", lambda path: 1)

    def script():
        for seed, (serial, size) in enumerate([("01", ROUGH), ("01", 1), ("02", 1)]):
            line.put("unit.tdms", tdms(samples(seed, size), serial=serial))
            yield 1.5

    line.run(script(), serial_property="serial")
    assert line.history == [("01", "fail"), ("01", "pass"), ("02", "pass")] and len(line.reports) == 3


@pytest.mark.parametrize("order", [(".dat", ".par"), (".par", ".dat")])
def test_a_pair_is_judged_when_both_are_there_also_under_a_reused_name(line, order):
    line.spec.write_text('sensitivity = "100 mV/g"\n[[limits]]\nmetric = "rms"\nquantity = "acceleration"\nmax = "9 g"')

    def script():
        for seed in range(2):
            for suffix in order:
                assert len(line.units) == seed
                line.put(f"a{suffix}", pair(seed)[suffix])
                yield 3
            assert len(line.units) == seed + 1
        line.put(f"b{order[0]}", pair(5)[order[0]])
        yield 7
        assert line.verdicts[2:] == ["error"]
        line.put(f"b{order[1]}", pair(5)[order[1]])
        yield 1.5

    line.run(script())
    assert [unit.replaces for unit in line.units] == [None, None, None, "error"]
    assert len(line.history) == 3 and "error" not in dict(line.history).values()


def test_what_stays_broken_is_reported_in_the_end_and_once(line):
    for name, data in {"cut.tdms": tdms(samples(1))[:-999], "empty.csv": b"", "junk.wav": b"\1" * 99}.items():
        line.put(name, data)
    line.put("z.tdms", tdms(samples(2)))
    assert line.run(once=True) == {"pass": 1, "inconclusive": 1, "fail": 0, "error": 2, "waiting": 0}
    assert line.verdicts[0] == "pass" and len(line.reports) == 4 and not any(line.run(once=True).values())
    line.spec.write_text(SPEC.replace("1.1", "1.2"))
    assert sum(line.run(once=True).values()) == 2  # the errors may have been the spec's


def test_renaming_touching_and_archiving_double_nothing(line):
    def script():
        line.put("tmp.tdms", tdms(samples(1)))
        yield 2
        assert "no serial number" in line.screen
        (line.folder / "tmp.tdms").rename(line.folder / "SN5.tdms")
        yield 2
        os.utime(line.folder / "SN5.tdms", (1, 1))
        yield 2
        (line.folder / "done").mkdir()
        (line.folder / "SN5.tdms").rename(line.folder / "done" / "SN5.tdms")
        yield 2
        assert line.history == [("5", "pass")] and len(line.units) == 2 and len(line.reports) == 1
        shutil.copy(line.folder / "done" / "SN5.tdms", line.folder / "SN6.tdms")
        yield 2
        assert "byte for byte" in line.screen and "byte for byte" in line.reports[-1].read_text("utf-8")

    line.run(script(), serial_pattern=r"SN(\d+)")


@pytest.mark.parametrize("away", ["in", "out", "out/history.sqlite"])
def test_it_outlasts_a_share_or_a_history_that_is_away(line, away):
    path, aside = line.folder.parent / away, line.folder.parent / "aside"

    def script():
        line.put("1.tdms", tdms(samples(1)))
        yield 2
        line.put("2.tdms", tdms(samples(2, ROUGH)))
        yield 0.3
        path.rename(aside)
        yield 8
        assert not path.exists() and line.verdicts == ["pass"] and "keeps trying" in line.notices[-1]
        assert away == "out" or "WAIT" in line.screen
        aside.rename(path)
        yield 4

    line.run(script())
    assert line.verdicts == ["pass", "fail"] and len(line.history) == len(line.reports) == 2
    assert line.notices[-1] == "The trouble is over."


def test_a_locked_screen_holds_nothing_up(line):
    def script():
        (line.output / "index.html").mkdir()  # like a lock, it makes the replacing fail
        line.put("1.tdms", tdms(samples(1)))
        yield 5
        assert line.verdicts == ["pass"] and "index.html" in line.notices[-1]
        (line.output / "index.html").rmdir()
        yield 0.5
        assert '"panel pass"' in line.screen

    line.run(script())


@pytest.mark.parametrize(
    "step", ["_ledger.Ledger.enter", "_watcher.kept", "_ledger.Ledger.tick_told", "_ledger.Ledger.tick_reported"]
)
def test_a_death_before_any_step_misses_and_doubles_nothing(line, monkeypatch, step):
    def die(*_):
        dying.setattr(Watcher, "_report", lambda self: False)
        raise SystemExit

    line.put("1.tdms", tdms(samples(1)))
    with monkeypatch.context() as dying, pytest.raises(SystemExit):
        dying.setattr(f"vibid.line.{step}", die)
        line.run(once=True)
    line.run(once=True)
    assert len(line.units) == len(line.history) == len(line.reports) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_a_name_may_be_anything_and_a_pipe_is_no_file(line):
    os.mkfifo(line.folder / "pipe.tdms")
    line.put(os.fsdecode(b"SN\xff\n$x$'%20#" + b"y" * 220 + b".tdms"), tdms(samples(1)))
    assert [line.run(once=True, serial_pattern="SN(.*)")["pass"] for _ in range(2)] == [1, 0] and len(line.reports) == 1


def test_a_backlog_keeps_the_order_of_recording(line):
    for age, (name, size) in enumerate([("SN1 b", ROUGH), ("SN1 a", 1)], 1):
        line.put(f"{name}.tdms", tdms(samples(age, size)))
        os.utime(line.folder / f"{name}.tdms", (age, age))
    line.put("other.tdms", b"")
    line.run(once=True, serial_pattern=r"SN(\d+)", match="sn*")
    assert line.history == [("1", "fail"), ("1", "pass")]


def test_what_cannot_work_is_refused_at_the_start(line, write):
    def script():
        with pytest.raises(vibid.VibidError, match="another watcher"):
            line.run()
        yield 0

    line.run(script())
    wrong = {
        "above zero": {"settle": 0},
        "not a history": {"history": write("a,b")},
        "pattern": {"serial_pattern": "("},
    }
    wrong["would be overwritten"] = {"output": write("mine", "index.html").parent}
    for words, options in wrong.items():
        with pytest.raises(vibid.VibidError, match=words):
            line.run(**options)
