import http.client
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import threading
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest

import vibid
from tests.support import RATE, times, write_tdms
from vibid.core._threads import progress
from vibid.viewer import _choices, _results


def get(url, path="/", headers=None, method="GET", **form):
    link = urlsplit(url)
    connection = http.client.HTTPConnection(link.hostname, link.port)
    form = {"token": link.query.removeprefix("token=")} | form
    connection.request(method, f"{path}?{urlencode(form)}", headers=headers or {})
    reply = connection.getresponse()
    body = reply.read()
    connection.close()
    return reply.status, json.loads(body) if reply.getheader("Content-Type") == "application/json" else body


def shown(viewer, view="spectrum", **form):
    return get(viewer.url, "/view", view=view, **form)[1]


def test_it_listens_on_the_loopback_address_with_a_token_of_its_own(viewer, folder):
    assert viewer._server.socket.getsockname()[0] == "127.0.0.1"
    with vibid.view(folder, browser=False) as other:
        assert len(urlsplit(other.url).query) > 30 and urlsplit(other.url).query != urlsplit(viewer.url).query


@pytest.mark.parametrize("path", ["/", "/page.js", "/bokeh.js", "/files", "/progress"])
def test_every_address_needs_the_token_and_the_pages_own_host_and_origin(viewer, path):
    port = urlsplit(viewer.url).port
    assert get(viewer.url, path)[0] == get(viewer.url, path, {"Host": f"localhost:{port}"})[0] == 200
    assert get(viewer.url, path, {"Origin": f"http://127.0.0.1:{port}"})[0] == 200
    for token in ("", "wrong", "ü"):
        assert get(viewer.url, path, token=token)[0] == 403
    for headers in ({"Host": f"other.example:{port}"}, {"Origin": "http://other.example"}, {"Origin": "null"}):
        assert get(viewer.url, path, headers)[0] == 403
    assert get(viewer.url, path, method="POST")[0] == 501


def test_nothing_outside_is_served(viewer, folder):
    outside = folder.parent / "secret.tdms"
    for name in ("../secret.tdms", str(outside), str(folder / "a.tdms"), "mask.toml"):
        assert "not among the files" in shown(viewer, file=name)["error"]
    for key in ("spec", "chain", "model"):
        assert "not among the files" in shown(viewer, "tip", file="a.tdms", **{key: str(outside)})["error"]
    for path in ("/a.tdms", "/../secret.tdms", "/%2e%2e/_server.py", "/_server.py"):
        assert get(viewer.url, path)[0] == 404
    with vibid.view(folder / "a.tdms", browser=False) as on_one:
        names = get(on_one.url, "/files")[1]["names"]
        assert names["file"] == ["a.tdms"] and "mask.toml" not in names["spec"]
        assert "not among the files" in shown(on_one, file="b.tdms")["error"]


def test_a_link_out_of_the_folder_is_not_followed(tmp_path, folder):
    inside = write_tdms(tmp_path / "unit.tdms", np.sin(times(0.1) * 999))
    try:
        (tmp_path / "link.tdms").symlink_to(folder / "a.tdms")
    except OSError:
        pytest.skip("this user may make no links")
    with vibid.view(tmp_path, browser=False) as viewer:
        assert get(viewer.url, "/files")[1]["names"]["file"] == ["unit.tdms"]
        (tmp_path / "link.tdms").replace(inside)
        assert "not among the files" in shown(viewer, file="unit.tdms")["error"]


def test_a_file_that_is_recorded_anew_is_read_anew(tmp_path):
    with vibid.view(tmp_path, browser=False) as viewer:
        assert "no recording here" in shown(viewer)["error"]
        for hz, seconds in ((100, 1), (200, 2)):
            write_tdms(tmp_path / "unit.tdms", np.sin(2 * np.pi * hz * times(seconds)))
            get(viewer.url, "/files")
            assert shown(viewer, file="unit.tdms")["tables"]["Peaks"][1][0] == f"{hz}.000"


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"rate": "fast"}, "The rate"),
        ({"sensitivity": "ten"}, "ten"),
        ({"start": "1"}, "both its ends"),
        ({"start": "9", "stop": "10"}, "no samples"),
        ({"low": "500", "high": "20"}, "band"),
        ({"peaks": "-1"}, "whole number"),
        ({"window": "round"}, "no window"),
        ({"segment": "2"}, "no segment"),
        ({"view": "other"}, "no such view"),
    ],
)
def test_a_slip_in_the_form_is_a_message(viewer, form, words, monkeypatch):
    monkeypatch.setenv("VIBID_DEBUG", "1")
    assert words in shown(viewer, **{"file": "a.tdms"} | form)["error"]


def test_a_slip_in_the_cursors_leaves_the_spectrum(viewer):
    answer = shown(viewer, file="a.tdms", balls="9")
    assert answer["tables"]["Peaks"] and "need the speed" in answer["warnings"][-1]


def test_a_spec_says_how_to_read_where_the_form_is_silent(tmp_path, folder):
    spec = tmp_path / "spec.toml"
    spec.write_text('sensitivity = "10 mV/g"\ngain = 10\n[[limits]]\nmetric = "rms"\nmax = "1 mm/s"\n')
    with vibid.view(folder, spec=spec, browser=False) as viewer:
        assert get(viewer.url, "/files")[1]["start"] == {"spec": "spec.toml"}
        answer = shown(viewer, file="b.tdms", spec="spec.toml", start="0", stop="2")
    assert answer["tables"]["Peaks"][1] == ["120.000", "2.000 g"] and "no mask" in answer["warnings"][-1]


@pytest.mark.parametrize("view", ["spectrum", "envelope"])
def test_a_long_record_gives_the_commands_numbers_too(folder, large_blocks, cli, view):
    with vibid.view(folder, browser=False) as viewer:
        answer = shown(viewer, view, file="a.tdms", sensitivity="100 mV/g")
        assert "too long" in shown(viewer, "decay", file="a.tdms")["error"]
    printed = cli(*shlex.split(answer["commands"][0])[1:]).out.split()
    assert all(row[0] in printed and row[1].split()[0] in printed for row in answer["tables"]["Peaks"][1:])
    assert any("is an average" in text for text in answer["warnings"])


def test_a_time_before_zero_is_spelled_so_that_the_command_takes_it(tmp_path, cli):
    t = times(1) - 0.5
    np.savetxt(tmp_path / "a.csv", np.c_[t, np.sin(900 * t)], delimiter=",", header="time (s),-y (g)", comments="")
    with vibid.view(tmp_path, browser=False) as viewer:
        (command,) = shown(viewer, file="a.csv", start="-250ms", stop="-1e-3")["commands"]
    assert cli(*shlex.split(command)[1:], "--json").json["samples"] == pytest.approx(0.249 * RATE, abs=1)


def test_windows_gets_double_quotes():
    words = [r"C:\bench\a.tdms", r"C:\day 1\a.tdms", "m/s^2", "a&b"]
    assert list(map(_choices._for_windows, words)) == [words[0], *(f'"{word}"' for word in words[1:])]


def test_a_pass_that_nobody_waits_for_is_broken_off(folder, monkeypatch):
    begun, dropped, answers = threading.Event(), threading.Event(), []

    def endless(signal):
        with progress("reading") as report:
            begun.set()
            dropped.wait(60)
            report(1, 2)
        raise AssertionError

    monkeypatch.setattr(_results, "trace_of", endless)
    with vibid.view(folder, browser=False) as viewer:
        asking = threading.Thread(target=lambda: answers.append(shown(viewer, "waveform", file="a.tdms", pane="top")))
        asking.start()
        begun.wait(60)
        get(viewer.url, "/stop", pane="top")
        dropped.set()
        asking.join()
    assert "later request" in answers[0]["error"]


def test_bad_arguments_are_refused_before_anything_listens(cli, folder):
    assert "no file or folder" in cli("view", folder / "absent", "--no-browser").err
    assert "neither a file nor a shipped model" in cli("view", folder, "--model", "absent", "--no-browser").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in cli("view", folder, "--port", taken.getsockname()[1], "--no-browser").err


def test_the_command_prints_its_link_and_ends_on_ctrl_c(folder):
    command = [sys.executable, "-m", "vibid", "view", folder, "--no-browser", "--json", "--rate", "2 kHz"]
    # A test that runs in the background of a shell would pass on its deafness to Ctrl-C.
    hearing = None if os.name == "nt" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=hearing) as process:
        try:
            assert get(json.loads(process.stdout.readline())["url"], "/files")[1]["start"] == {"rate": "2000"}
        finally:
            process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        assert process.communicate(timeout=60) == (b"", b"") and (process.returncode == 0 or os.name == "nt")
