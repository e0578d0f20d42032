"""Ready FRFs, in every form that an analyser writes."""

import numpy as np
import pytest

import vibid
from tests.acquisition.files import uff
from tests.modal.driven import MODES, receptance
from tests.modal.frf.test_frf import assert_modes

F = np.arange(0.0, 1500.0, 2.0)
H = receptance(F)
JW = 2j * np.pi * F
IN_G = H * JW**2 / 9.80665


def text(heading, *columns, delimiter=","):
    return heading + "".join(
        delimiter.join(f"{value:.9g}" for value in row) + "\n" for row in zip(*columns, strict=True)
    )


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("um/N", H * 1e6),
        ("mm/s/N", H * JW * 1e3),
        ("g/N", IN_G),
        ("(1/N)*(m/s²)", H * JW**2),
        ("1/kg", H * JW**2),
        ("g/lbf", IN_G * 4.4482216),
        ("N/um", 1e-6 / H),
        ("N/(m/s)", 1 / (H * JW + 1e-300)),
        ("m/N", H.conj()),
        ("m/s^2/N", (H * JW**2).conj()),
        ("m/s/N", (H * JW).conj()),
    ],
)
def test_any_unit_and_either_sign(unit, values):
    result = vibid.fit_frf(F, values, unit=unit)
    assert_modes(result, 1e-4)
    np.testing.assert_allclose(result.h1, H[1:], rtol=1e-6)
    np.testing.assert_allclose(result.fitted, H[1:], rtol=1e-3)


@pytest.mark.parametrize("kind", ["even", "accelerometer", "relative"])
def test_the_intervals_cover_under_any_noise(kind):
    size = {"even": 1e-8, "accelerometer": 1e-8 * (305 / np.maximum(F, 1)) ** 2, "relative": 0.03 * np.abs(H)}[kind]
    covered = 0
    for seed in range(15):
        hiss = np.random.default_rng(seed).standard_normal((len(F), 2)) @ [1, 1j]
        for mode, (_, ratio, _) in zip(vibid.fit_frf(F, H + size * hiss).modes, MODES, strict=True):
            covered += mode.damping_ratio_ci95[0] < ratio < mode.damping_ratio_ci95[1]
    assert covered >= 25


def test_a_model_gives_its_own_modes_back(stand):
    frequencies = np.geomspace(20, 1000, 1500)
    fitted = vibid.fit_frf(frequencies, vibid.transfer(stand, frequencies).target_receptance, unit="m/N")
    strongest = min(fitted.modes, key=lambda mode: mode.stiffness * mode.damping_ratio)
    own = min(vibid.modes(stand).modes, key=lambda mode: abs(mode.frequency_hz - strongest.frequency_hz))
    assert (strongest.frequency_hz, strongest.damping_ratio) == pytest.approx(
        (own.frequency_hz, own.damping_ratio), rel=0.005
    )


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (text("", F, H.real, H.imag, delimiter="\t"), "m/N"),
        (text("", F, abs(H), np.angle(H, deg=True)), "m/N"),
        (text("frequency_hz,real,imag\n", F, H.real, H.imag), "m/N"),
        (text("f,Im(H),Re(H),coherence\n", F, H.imag, H.real, F**0), "m/N"),
        (text("Frequency (kHz),Re (um/N),Im (um/N)\n", F / 1e3, H.real * 1e6, H.imag * 1e6), None),
        (
            text(
                "Freq [Hz];Magnitude [g/N];Phase [deg]\n", F, abs(IN_G), np.angle(IN_G, deg=True), delimiter=";"
            ).replace(".", ","),
            None,
        ),
        (text("Frequency,Amplitude,Phase\nHz,m/N,rad\n", F, abs(H), np.angle(H)), None),
        (text("freq_hz,mag_db,phase_deg\n", F, 20 * np.log10(abs(H)), np.angle(H, deg=True)), "m/N"),
        (text("Hz,re,im,mag,phase\n", F[::-1], H.real[::-1], H.imag[::-1], abs(H)[::-1], np.angle(H)[::-1]), "m/N"),
        (text("Im（m/N）,Re（m/N）,Frequency (Hz)\n", H.imag, H.real, F), None),
        (uff(IN_G, function=4), None),
        (uff(IN_G, function=4, double=False, binary=">"), None),
        (uff(IN_G, function=4, times=F), None),
        (uff(IN_G, function=4, times=F, binary="<"), None),
    ],
    ids=range(14),
)
def test_files(write, content, unit):
    assert_modes(vibid.read_frf(write(content), unit=unit), 1e-3)


def test_several_frfs_need_a_channel(write):
    table = write(text("Hz,tip_re,tip_im,nose_re,nose_im\n", F, 2 * H.real, 2 * H.imag, H.real, H.imag))
    sets = write(uff(2 * H, function=4, name="tip") + uff(H.real) + uff(H, function=4, name="nose"), "sets.uff")
    for path in (table, sets):
        with pytest.raises(vibid.ChannelError, match="'tip', 'nose'"):
            vibid.read_frf(path)
        for channel in ("nose", 2):
            assert_modes(vibid.read_frf(path, channel=channel, unit="m/N"), 1e-3)


def test_a_cut_file_is_flagged(write):
    result = vibid.read_frf(write(uff(IN_G, function=4)[:-3000]))
    assert "truncated" in " ".join(result.warnings)
    assert_modes(result, 1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("time,force,response\n", F, F, F), "first column is time"),
        (text("Hz,magnitude\n", F, abs(H)), "no phase"),
        (text("Hz,re,im\n", F, H.real, 0 * F), "no phase"),
        (text("Hz,re,im\n", F[:9], H.real[:9], H.imag[:9]), "a fit needs 24"),
        (text("Hz,re,im\n", F // 4, H.real, H.imag), "twice"),
        (uff(H.real), "no complex FRF"),
    ],
    ids=range(6),
)
def test_bad_files(write, content, message):
    with pytest.raises(vibid.VibidError, match=message):
        vibid.read_frf(write(content))
