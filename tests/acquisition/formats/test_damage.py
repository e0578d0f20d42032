"""Every format, written, cut and corrupted at any byte: the right numbers or a refusal, and never a crash."""

import io

import numpy as np
import pytest
import soundfile
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import vibid
from tests.acquisition import files
from tests.acquisition.files import RATE, T, X, Y

CODES = np.column_stack([3000 * X, 100 * Y]).astype("<i2").tobytes()
PAR = files.lgraph_par(len(X), [0, 1])


def _saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def build(x, y):
    """Each format's file for these two channels."""
    objects = [files.tdms_object(name, 100, wf_increment=1 / RATE) for name in "xy"]
    parts = [(x[i : i + 100], y[i : i + 100], i / RATE) for i in (0, 100, 200)]
    texts = {
        "fixed.csv": "time (s),x (V),y (V)\n" + files.rows(T, x, y),
        "free.csv": "time (s),x (V),y (V)\n" + files.rows(T, x * 1e-5, y * 1e-5, formats=["{}"] * 3),
        "exponents.txt": files.rows(T, x, y, delimiter="\t", decimal=",", formats=["{:.9E}"] * 3),
        "a.lvm": files.lvm(*(files.lvm_segment(a, b, x0=x0) for a, b, x0 in parts), decimal=","),
        "lgraph.txt": files.lgraph_text(x, y),
    }
    return {name: text.encode("cp1251") for name, text in texts.items()} | {
        "wide.csv": texts["fixed.csv"].encode("utf-16"),
        "text.uff": files.uff(x) + files.uff(y, name="y"),
        "binary.uff": files.uff(x, binary="<") + files.uff(y, name="y", binary=">"),
        "a.tdms": b"".join(files.tdms_segment(objects, a.tobytes() + b.tobytes()) for a, b, _ in parts),
        "a.wav": _saved(lambda s: soundfile.write(s, np.column_stack([x, y]), RATE, "DOUBLE", format="WAV")),
        "a.npy": _saved(lambda s: np.save(s, np.column_stack([T, x, y]))),
        "a.mat": _saved(lambda s: savemat(s, {"run": {"x": x, "y": y}, "fs": RATE})),
    }


WHOLE = build(X, Y) | {"run.dat": CODES, "run.par": PAR}
_READ = {}


@pytest.fixture
def attempt(write):
    def read(name, data):
        if name.startswith("run."):
            write(CODES, "run.dat"), write(PAR, "run.par")
        try:
            return vibid.read(write(data, name))
        except vibid.ReadError as refusal:
            assert name.partition(".")[0] in str(refusal)
            return None

    return read


@given(seed=st.integers(0, 10**6), scale=st.sampled_from([1e-3, 1, 5000]), name=st.sampled_from(list(build(X, Y))))
def test_what_a_bench_writes_is_read_back(attempt, seed, scale, name):
    x, y = np.round(scale * np.random.default_rng(seed).standard_normal((2, len(T))), 6)
    recording = attempt(name, build(x, y)[name])
    assert_allclose([s.values for s in recording.channels], np.array([x, y]) * (1e-5 if "free" in name else 1), 1e-9)
    assert recording[1].sample_rate == RATE


def places(data):
    """Anywhere, with the header as likely as all the rest."""
    return st.integers(0, len(data) - 1) | st.integers(0, min(len(data) - 1, 700))


def undamaged(attempt, name):
    if name not in _READ:
        _READ[name] = attempt(name, WHOLE[name])
    return _READ[name]


def check_cut(attempt, name, place):
    whole, cut = undamaged(attempt, name), attempt(name, WHOLE[name][:place])
    if cut is None or max(map(len, cut.channels)) < 25:  # so few rows show no pattern to hold the last against
        return
    for ours, theirs in zip(cut.channels, whole.channels, strict=False):
        # Where numbers vary in length, nothing shows that the very last has lost digits, and a warning says so.
        sure = len(ours) - ("free" in name and any("may be incomplete" in text for text in cut.warnings))
        assert_array_equal(ours.values[:sure], theirs.values[:sure])
    shorter = sum(map(len, cut.channels)) < sum(map(len, whole.channels))
    # A cut between two rows, sets or segments leaves a sound file.
    sound = WHOLE[name][:place].rstrip(b"\0 ").endswith((b"\n", b"-1")) or WHOLE[name][place:].startswith(
        (b"\n", b"TDSm")
    )
    assert not shorter or sound or any("truncated" in text for text in cut.warnings)


def check_corruption(attempt, name, place, byte):
    data = WHOLE[name]
    whole, damaged = undamaged(attempt, name), attempt(name, data[:place] + bytes([byte]) + data[place + 1 :])
    # In these two, a changed range, channel path or flag makes another sound file.
    if damaged is None or set(damaged.warnings) - set(whole.warnings) or name in ("run.par", "a.tdms"):
        return
    # Unannounced, one byte may change a name, a unit or one value, but must not shift or lose samples.
    assert [len(signal) for signal in damaged.channels] == [len(signal) for signal in whole.channels]
    pairs = zip(damaged.channels, whole.channels, strict=True)
    assert sum(np.sum(ours.values != theirs.values) for ours, theirs in pairs if ours.unit == theirs.unit) <= 1


@pytest.mark.parametrize("name", WHOLE)
@given(data=st.data())
def test_a_cut_file_keeps_whole_samples_or_is_refused(attempt, name, data):
    check_cut(attempt, name, data.draw(places(WHOLE[name])))


@pytest.mark.parametrize("name", WHOLE)
@given(data=st.data(), byte=st.integers(0, 255) | st.sampled_from(list(b'\n\t,;. -e"')))
def test_a_corrupt_byte_never_shifts_samples_silently(attempt, name, data, byte):
    place = data.draw(places(WHOLE[name]))
    assume(WHOLE[name][place] != byte)
    check_corruption(attempt, name, place, byte)
