"""vibid computes on one BLAS thread, and leaves its caller's setting as it found it."""

import os
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import vibid
from vibid.core._blas import on_one_thread


def counts():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    with threadpool_limits(2, "blas"):
        if counts() != {2}:
            pytest.skip("this BLAS does not let its threads be set")
        yield


def test_a_function_runs_on_one_and_puts_the_setting_back(two_threads, monkeypatch):
    seen, transform = [], np.fft.rfft
    monkeypatch.setattr(np.fft, "rfft", lambda *some, **more: seen.append(counts()) or transform(*some, **more))
    vibid.spectrum(vibid.Signal(np.sin(np.arange(1000.0)), 1000, "m/s"))
    assert seen and all(one == {1} for one in seen) and counts() == {2}
    with pytest.raises(vibid.VibidError):
        vibid.spectrum(vibid.Signal(np.zeros(2), 1000, "m/s"))
    assert counts() == {2}


def test_calls_that_overlap_in_two_threads_put_it_back_too(two_threads):
    started, released = threading.Event(), threading.Event()
    other = threading.Thread(target=on_one_thread(lambda: (started.set(), released.wait(30))))
    on_one_thread(lambda: (other.start(), started.wait(30)))()
    released.set()
    other.join()
    assert counts() == {2}


def test_a_function_can_still_go_to_another_process():
    assert pickle.loads(pickle.dumps(vibid.spectrum)) is vibid.spectrum


@pytest.mark.parametrize(("call", "setting"), [("main()", "1"), ("main(sys.argv[1:])", "None")])
def test_only_the_command_itself_changes_its_environment(call, setting):
    code = f"import os, sys; from vibid.cli import main; {call}; print(os.environ.get('OPENBLAS_NUM_THREADS'))"
    bare = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    printed = subprocess.run(
        [sys.executable, "-c", code, "modes"], env=bare, capture_output=True, text=True, check=True
    )
    assert printed.stdout.split()[-1] == setting
