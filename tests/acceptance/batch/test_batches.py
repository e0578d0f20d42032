import csv
import hashlib
import json
import logging
import os
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import vibid
from tests.acquisition.files import tdms_object, tdms_segment
from tests.support import RATE, ROOT, kinds, times, tones
from vibid.acceptance.batch._cluster import _check_copy
from vibid.acceptance.batch._parcels import Parcel, Sender

SPEC = """sensitivity = "100 mV/g"
chain = "ni-usb-9215"
[[limits]]
name = "=1+1 <b>"
metric = "rms"
band = [10, 1000]
max = "1.1 mm/s"
"""


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    folder = tmp_path_factory.mktemp("units")
    made = vibid.synthesize_batch("production", folder, 8, faulty=1, corrupt=5)
    return folder, {one.condition: one.path for one in made}


@pytest.fixture
def spec(write):
    return write(SPEC, "spec.toml")


@pytest.fixture(scope="module")
def serial(units):
    return vibid.check_batch("production", units[0]).results


@pytest.mark.parametrize(
    ("conditions", "code"),
    [("good", 0), ("good clipped", 3), ("clipped unbalance good", 1), ("unbalance unreadable clipped", 2)],
)
def test_bad_input_outranks_fail_which_outranks_inconclusive(cli, spec, units, conditions, code):
    run = cli("check", spec, *(units[1][one] for one in conditions.split()), "--json")
    assert run.code == code and len(run.json["results"]) == len(conditions.split())
    assert ("error" in run.json) == (code == 2)


def test_every_output_says_the_same_and_keeps_text_as_text(cli, spec, units, tmp_path):
    run = cli("check", spec, units[0], "--workers", 1, "-o", tmp_path, "--json")
    assert run.json == json.loads((tmp_path / "results.json").read_text("utf-8"))
    assert run.json["counts"] == {"pass": 2, "inconclusive": 4, "fail": 1, "error": 1}
    verdicts = [one["verdict"] for one in run.json["results"]]

    with (tmp_path / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["verdict"] for row in rows] == verdicts and {row["limit"] for row in rows} == {"'=1+1 <b>", ""}

    root = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["8", "1", "5"] and root.find(
        ".//skipped"
    ) is None
    assert [case[0].get("type") if len(case) else "pass" for case in root.iter("testcase")] == verdicts

    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page and "100 mV/g" in page and vibid.__version__ in page and "Signature" in page
    assert all(hashlib.sha256(path.read_bytes()).hexdigest() in page for path in (spec, *units[1].values()))


def test_folders_and_patterns_are_expanded_here(cli, spec, units, tmp_path):
    for name in ("in/u10.tdms", "in/u2.TDMS", "in/deep/u1.tdms", "in/[x].tdms", "in/.hidden.tdms", "in/photo.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(units[1]["good"], tmp_path / name)
    vibid.synthesize("tones", tmp_path / "in" / "v.dat", chain="e20-10")

    def checked(*names):
        batch = vibid.check_batch(spec, [tmp_path / name for name in names])
        return [Path(one.path).name + "!" * (one.verdict == "error") for one in batch.results], batch.warnings

    found, warnings = checked("in", "in/u10.tdms")
    assert found == ["[x].tdms", "u1.tdms", "u2.TDMS", "u10.tdms", "v.dat"] and "photo.jpg" in warnings[0]
    assert checked("in/**/u1*.tdms", "in/[x].tdms", "in/v.*")[0] == ["[x].tdms", "u1.tdms", "u10.tdms", "v.dat"]
    assert checked("in/*.wav", "gone.tdms")[0] == ["gone.tdms!", "*.wav!"]
    for _ in range(2):  # its own results.csv is no recording
        assert (
            len(cli("check", spec, tmp_path / "in", "--workers", 1, "-o", tmp_path / "in", "--json").json["results"])
            == 5
        )


def test_an_interrupted_run_resumes_and_checks_again_what_changed(spec, units, tmp_path):
    folder, journal = shutil.copytree(units[0], tmp_path / "units"), tmp_path / "journal.jsonl"
    whole = vibid.check_batch(spec, folder)

    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vibid.check_batch(spec, folder, journal=journal, progress=interrupt)
    with journal.open("ab") as file:
        file.write(b'{"spec": "torn')
    resumed = vibid.check_batch(spec, folder, journal=journal)
    assert resumed.results == whole.results and resumed.resumed == sum(
        one.verdict != "error" for one in whole.results[:4]
    )

    shutil.copy(units[1]["unbalance"], folder / units[1]["good"].name)
    changed = vibid.check_batch(spec, folder, journal=journal)
    assert changed.resumed == 6 and changed.counts["fail"] == 2
    assert vibid.check_batch(vibid.load_spec(spec, gain=2), folder, journal=journal).resumed == 0


class _Fatal(str):
    """A spec's name that gives each worker process a reader which dies on one file, as a crash in C would."""

    def __reduce__(self):
        code = "import os, vibid.acquisition.formats.tdms._reader as m\n"
        code += "m.read = lambda path, read=m.read: os._exit(1) if path.name == {!r} else read(path)"
        return exec, (code.format(str(self)), {})


def test_processes_give_the_serial_results_and_outlive_a_crash(units, serial):
    spec, fatal = vibid.load_spec("production"), units[1]["dead"]
    batch = vibid.check_batch(replace(spec, name=_Fatal(fatal.name)), units[0], workers=2)
    different = [one for one, same in zip(batch.results, serial, strict=True) if one != same]
    assert [(one.path, one.verdict) for one in different] == [(str(fatal), "error")]
    assert "stopped the process" in different[0].error


def test_a_dask_cluster_gives_the_serial_results_though_it_loses_a_worker(units, serial, cli):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        before = {worker.pid for worker in cluster.workers.values()}

        def kill_one(done, total):
            if done == 1:
                os.kill(min(before), 9)

        batch = vibid.check_batch("production", units[0], scheduler=cluster.scheduler_address, progress=kill_one)
        assert batch.results == serial
        assert {worker.pid for worker in cluster.workers.values()} != before

        pair = ROOT / "fixtures" / "synthetic_bearing.dat"
        runs = [
            cli("check", "production", pair, "gone.tdms", *where, "--json").json
            for where in ([], ["--scheduler", cluster.scheduler_address])
        ]
        assert runs[0]["results"] == runs[1]["results"] and runs[0]["counts"]["fail"] == 1


@pytest.fixture
def odd_files(write):
    """npTDMS only logs what is wrong with the first two."""
    values, waveform = tones(times(0.6), [117.0], [0.03]), {"wf_increment": 1 / RATE, "unit_string": "g"}
    plain = [tdms_object("ai0", len(values), **waveform)]
    unknown = [tdms_object("ai0", len(values), **waveform, **{"NI_Scale[0]_Scale_Type": "Odd"})]
    segments = {"counts": (unknown, values), "partial": (plain, values[:-100]), "sound": (plain, values)}
    return [write(tdms_segment(objects, data.tobytes()), f"{name}.tdms") for name, (objects, data) in segments.items()]


def test_threads_that_read_at_once_each_get_their_own_files_faults(odd_files, monkeypatch):
    read, all_reading = vibid.acquisition.formats.tdms._reader.TdmsFile.read_metadata, threading.Barrier(3, timeout=30)

    def read_in_step(file):
        all_reading.wait()
        found = read(file)
        all_reading.wait()
        return found

    monkeypatch.setattr("vibid.acquisition.formats.tdms._reader.TdmsFile.read_metadata", read_in_step)
    with ThreadPoolExecutor(3) as pool:
        signals = [recording[1] for recording in pool.map(vibid.read, odd_files)]
    assert [(one.unit, kinds(one)) for one in signals] == [
        ("unscaled", set()),
        ("m/s^2", {"truncated"}),
        ("m/s^2", set()),
    ]


def test_an_unknown_scale_is_found_with_logging_turned_off(odd_files):
    logging.disable()
    try:
        assert vibid.read(odd_files[0])[1].unit == "unscaled"
    finally:
        logging.disable(logging.NOTSET)


def test_a_worker_with_threads_gives_the_serial_results(odd_files, write):
    distributed = pytest.importorskip("distributed")
    spec = write(SPEC[SPEC.index("[[") :], "spec.toml")
    paths = [shutil.copy(path, path.with_stem(f"{i}{path.stem}")) for i in range(3) for path in odd_files]
    serial = vibid.check_batch(spec, paths)
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=4, processes=False, **settings) as cluster:
        assert vibid.check_batch(spec, paths, scheduler=cluster.scheduler_address).results == serial.results
    assert [one.verdict for one in serial.results[:3]] == ["error", "inconclusive", "pass"]


def test_a_large_file_reaches_a_cluster_in_pieces(odd_files, write, monkeypatch):
    distributed = pytest.importorskip("distributed")
    spec, path = write(SPEC[SPEC.index("[[") :], "spec.toml"), odd_files[2]
    monkeypatch.setattr("vibid.acceptance.batch._parcels._PIECE", 30_000)
    piece, sizes, meanwhile = Sender._piece, [], [lambda: None]

    def watched(*arguments):
        meanwhile[0]()
        sizes.append(len(data := piece(*arguments)))
        return data

    monkeypatch.setattr(Sender, "_piece", watched)
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:

        def on_cluster():
            return vibid.check_batch(spec, path, scheduler=cluster.scheduler_address).results

        def kill_the_worker_once():
            if len(sizes) == 1:
                os.kill(cluster.workers[0].pid, 9)

        meanwhile[0] = kill_the_worker_once
        assert on_cluster() == vibid.check_batch(spec, path).results
        assert max(sizes) == 30_000 and sum(sizes) > path.stat().st_size - 30_000
        meanwhile[0] = lambda: os.truncate(path, 50_000)
        assert "changed while it was read" in on_cluster()[0].error


def test_no_text_of_a_result_names_the_workers_copy(odd_files, monkeypatch):
    def check_file(spec, path, serials):
        limit = vibid.LimitResult("a", "rms", "inconclusive", f"{path}: no pulses", "")
        return vibid.CheckResult(str(path), limit.verdict, (limit,), warnings=(f"{path} is odd",))

    monkeypatch.setattr("vibid.acceptance.batch._cluster.check_file", check_file)
    path = odd_files[0]
    contents = [Parcel(str(path), path.name, b"", 0, "")]
    assert _check_copy(None, str(path), path.name, contents, vibid.__version__, None) == check_file(None, path, None)


def test_a_scheduler_that_is_not_there_is_bad_input(cli, spec, units, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("vibid.acceptance.batch._cluster._CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        run = cli("check", spec, units[1]["good"], "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert run.code == 2 and "cannot reach" in run.err


def test_options_override_the_spec(cli, spec, units):
    assert cli("check", spec, units[1]["good"], "--sensitivity", "10 mV/g").code == 1
    assert "volts" in cli("check", "motor-spindle", units[1]["good"]).err


@pytest.mark.parametrize("grows", [True, False], ids=["appended to", "rewritten within the clock's tick"])
def test_a_file_that_changes_while_it_is_read_gets_no_verdict(spec, units, tmp_path, monkeypatch, grows):
    path = Path(shutil.copy(units[1]["good"], tmp_path))
    measure, before, data = vibid.acceptance._check.measure, path.stat(), path.read_bytes()

    def measure_as_the_bench_writes(record, limit):
        path.write_bytes(data + data if grows else data[:-8] + bytes(8))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        return measure(record, limit)

    monkeypatch.setattr(vibid.acceptance._check, "measure", measure_as_the_bench_writes)
    (result,) = vibid.check_batch(spec, path, journal=tmp_path / "journal.jsonl").results
    assert result.verdict == "error" and "changed while it was read" in result.error
    assert not (tmp_path / "journal.jsonl").read_bytes()
