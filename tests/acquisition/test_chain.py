import pytest
from numpy.testing import assert_allclose

import vibid
from tests.acquisition.files import T, X, Y, rows
from tests.support import ROOT, G, kinds

BODY = rows(T, X, Y)


@pytest.mark.parametrize(
    ("options", "factor"),
    [
        ({"sensitivity": "10 mV/g"}, 0.1 * G),
        ({"sensitivity": "1.02 mV/(m/s^2)", "gain": 10}, 1 / 10.2),
        ({"sensitivity": "1.02 mV/m/s²"}, 1 / 1.02),
        ({"sensitivity": "10 мВ/g"}, 0.1 * G),
        ({"chain": "ni-usb-9215-pcb-353b15"}, 0.1 * G),
        ({"chain": "ni-usb-9215-pcb-353b15", "gain": 100, "sensitivity": "9.8 mV/g"}, G / 980),
    ],
)
def test_millivolts_become_acceleration_and_other_channels_stay(write, options, factor):
    sensor, hammer = vibid.read(write("t (s),a (mV),f (N)\n" + BODY), **options).channels
    assert_allclose([sensor.values, hammer.values], [factor * X, Y])
    assert (sensor.unit, hammer.unit) == ("m/s^2", "N") and "volts to m/s^2" in sensor.history[-1]


@pytest.mark.parametrize(("head", "said"), [("t (s),a (g),b (g)", "already in"), ("t (s),a,b", "--unit V")])
def test_a_sensitivity_needs_volts(write, head, said):
    with pytest.raises(vibid.UnitError, match=said):
        vibid.read(write(f"{head}\n{BODY}"), sensitivity="10 mV/g")


def test_options_override_the_file_with_a_warning(write):
    signal = vibid.read(write("t (s),a (V),b\n" + BODY), unit="g", rate=1000)[1]
    assert_allclose(signal.values, G * X)
    assert signal.sample_rate == 1000 and len(signal.warnings) == 2


@pytest.mark.parametrize("name", [path.stem for path in (ROOT / "acquisition").glob("*.toml")])
def test_each_shipped_profile_knows_its_adcs_unit_and_range(write, name):
    within, beyond = vibid.read(write("t (s),a,b\n" + BODY), chain=name).channels
    assert within.unit and (kinds(within), kinds(beyond)) == (set(), {"clipping"})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[sensor]\nsensitivty = "10 mV/g"', "sensor.sensitivty: unknown key"),
        ('[sensor]\nsensitivity = "10 g"', "sensor.sensitivity: .* not a voltage per"),
        ("[conditioner]\ngain = -1", "conditioner.gain: must be greater"),
        ('[adc]\nunit = "codes"', "adc.unit: 'codes' is not a known unit"),
        ("# nothing", "is empty"),
    ],
)
def test_a_wrong_profile_is_told_by_key_and_cause(write, text, said):
    with pytest.raises(vibid.UnitError, match=said):
        vibid.read(write(BODY), chain=write(text, "p.toml"))
