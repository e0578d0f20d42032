import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.acquisition.files import RATE, T, X, Y, rows
from tests.support import G, kinds

HEAD = "time (s),x (m/s^2),y (N)\n"
BODY = rows(T, X, Y)
SEMICOLONS = rows(T, X, Y, delimiter=";", decimal=",")
MILLISECONDS = rows(1e3 * T, X, Y, delimiter=";", decimal=",")


def clock(form, start=59.995):
    moments = np.datetime64("2024-03-05T23:59:00") + np.round((start + T) * 1e6).astype("timedelta64[us]")
    return [moment.strftime(form) for moment in moments.tolist()]


def timed(form, delimiter=",", decimal="."):
    return rows(clock(form), X, Y, delimiter=delimiter, decimal=decimal, formats=("{}", "{:.6f}", "{:.6f}"))


TWINS = {
    "plain": HEAD + BODY,
    "semicolons and decimal commas": HEAD.replace(",", ";") + SEMICOLONS,
    "tabs": (HEAD + BODY).replace(",", "\t"),
    "aligned by blanks": "  time (s)   x (m/s^2)   y (N)\n" + rows(T, X, Y, delimiter="   "),
    "single blanks and decimal commas": "time (s) x (m/s^2) y (N)\n" + rows(T, X, Y, delimiter=" ", decimal=","),
    "blank after the comma": (HEAD + BODY).replace(",", ", "),
    "quoted decimal commas": HEAD + "".join(f'"{line}"\n'.replace(";", '","') for line in SEMICOLONS.splitlines()),
    "trailing delimiter": (HEAD + BODY).replace("\n", ",\n"),
    "old line ends": (HEAD + BODY).replace("\n", "\r"),
    "no last line end": (HEAD + BODY).rstrip(),
    "titles": "Spindle 7, run 2\nOperator,nobody\nGain,1.5\n2024-03-05\n\n" + HEAD + BODY,
    "separator hint": "sep=;\n" + HEAD.replace(",", ";") + SEMICOLONS,
    "units row": "time,x,y\ns,m/s^2,N\n" + BODY,
    "bracketed units row": "time,x,y\n[s],[m/s²],[N]\n" + BODY,
    "empty rows": HEAD + "\n" + BODY.replace("\n", "\n,,\n\n", 7) + "\n\n",
    "numpy header": "# made by a script\n# " + HEAD + BODY,
    "upper case": HEAD.upper() + BODY,
    "units in the names": "time_s,accel_m_s2,force_N\n" + BODY,
    "Ukrainian in ms": "Час, мс;Прискорення, м/с²;Сила, Н\n" + MILLISECONDS,
    "Russian": "Время (с);Ускорение [м/с^2];Сила (Н)\n" + SEMICOLONS,
    "time last": "x (m/s^2),y (N),time (s)\n" + rows(X, Y, T, formats=["{:.8f}"] * 3),
    "row numbers first": "," + HEAD + "".join(f"{i},{line}\n" for i, line in enumerate(BODY.splitlines())),
    "remarks column": HEAD.replace("\n", ",note\n") + BODY.replace("\n", ",ok\n"),
    "footer": HEAD + BODY + "End of data\nMean,0.1,0.2\n",
    "appended": HEAD + rows(T[:100], X[:100], Y[:100]) + HEAD + rows(T[100:], X[100:], Y[100:]),
    "coarse stamps": "Sample rate: 25.6 kHz\n" + HEAD + rows(T, X, Y, formats=("{:.4f}", "{:.6f}", "{:.6f}")),
    "rate in a title": "Частота дискретизації: 25 600 Гц\nx (m/s^2),y (N)\n" + rows(X, Y),
    "clock over midnight": HEAD.replace(" (s)", "") + timed("%H:%M:%S.%f"),
    "FlexLogger": "Time,cDAQ1Mod1/ai0 (m/s^2),cDAQ1Mod1/ai1 (N)\n" + timed("%m/%d/%Y %I:%M:%S.%f %p"),
    "ISO time": "Timestamp,x (m/s^2),y (N)\n" + timed("%Y-%m-%dT%H:%M:%S.%fZ"),
    "date and time apart": "Дата;Час;x (m/s^2);y (N)\n" + timed("%d/%m/%Y;%H:%M:%S.%f", ";", ","),
    "epoch seconds": HEAD + rows(1.7e9 + T, X, Y),
    "DAQExpress": "Timestamp;05.03.2024 10:00:00;Timestamp;05.03.2024 10:00:00\n"
    "Interval;3,90625E-05;Interval;3,90625E-05\n"
    'Channel name;"Input 0";Channel name;"Input 1"\nUnit;"m/s^2";Unit;"N"\n'
    + rows(T, X, T, Y, delimiter=";", decimal=",", formats=["{:.8f}"] * 4),
}


@pytest.mark.parametrize("text", TWINS.values(), ids=TWINS)
def test_a_file_gives_the_same_as_its_clean_twin(write, text):
    x, y = vibid.read(write(text)).channels
    assert_array_equal([x.values, y.values], [X, Y])
    assert (x.unit, y.unit, x.sample_rate, y.sample_rate, x.health) == ("m/s^2", "N", RATE, RATE, ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp1252"])
def test_every_encoding_gives_the_names(write, encoding):
    name, unit = ("Beschleunigung Gehäuse", "m/s²") if encoding == "cp1252" else ("Прискорення", "м/с^2")
    signal = vibid.read(write(f"t (s);{name} ({unit});y\r\n{SEMICOLONS}", encoding=encoding))[name]
    assert (signal.unit, len(signal)) == ("m/s^2", len(X))


@pytest.mark.parametrize("one_time_column", [True, False])
def test_labviews_waveform_export_is_read_across_an_append(write, one_time_column):
    stamps = clock("%d.%m.%Y  %H:%M:%S.%f", start=1)
    columns = [stamps, X, Y] if one_time_column else [stamps, X, stamps, Y]
    lines = rows(*columns, delimiter="\t", formats=["{}" if c is stamps else "{:.6E}" for c in columns]).splitlines(
        True
    )

    def head(start):
        gap = "\t" if one_time_column else "\t{0}\t"
        keyed = [("waveform", "[0]", "[1]"), ("t0", stamps[start], stamps[start]), ("delta t", *["3.906250E-5"] * 2)]
        names = "time\tY[0]\tY[1]" if one_time_column else "time[0]\tY[0]\ttime[1]\tY[1]"
        return "".join(f"{key}\t{a}{gap.format(key)}{b}\n" for key, a, b in keyed) + f"\n{names}\n"

    recording = vibid.read(write(head(0) + "".join(lines[:150]) + head(150) + "".join(lines[150:]), "w.txt"))
    assert (list(recording), recording[2].sample_rate, recording.warnings) == (["Y[0]", "Y[1]"], RATE, ())
    assert_allclose(recording[2].values, Y, rtol=1e-6)


def test_channels_may_have_their_own_rate_and_length(write):
    head = "Timestamp,x,Timestamp,x\nInterval,0.001,Interval,0.002\nChannel name,a,Channel name,b\nUnit,V,Unit,g\n"
    body = "".join(f"{i / 1000},{X[i]}," + (f"{i / 500},{Y[i]}\n" if i < 20 else ",\n") for i in range(300))
    a, b = vibid.read(write(head + body)).channels
    assert (a.sample_rate, len(a), b.sample_rate) == (1000, 300, 500)
    assert_allclose(b.values, G * Y[:20])


def test_without_names_the_time_column_is_found_and_its_unit_is_stated(write):
    for head in ("", "0,1,2\n"):
        recording = vibid.read(write(head + BODY))
        assert (len(recording), len(recording[1]), recording[1].sample_rate) == (2, len(X), RATE)
        assert "read as seconds" in recording.warnings[0]


@pytest.mark.parametrize("head", ["", "accel\n"])
def test_one_column_with_decimal_commas_is_not_two(write, head):
    (signal,) = vibid.read(write(head + rows(X, decimal=","))).channels
    assert_array_equal(signal.values, X)
    assert (signal.sample_rate, signal.unit) == (None, None)


@pytest.mark.parametrize("head", ["", "sample,x\n", "time,x\n", "time (ticks),x\n"])
def test_a_counter_gives_no_rate(write, head):
    (signal,) = vibid.read(write(head + rows(range(300), X, formats=("{}", "{:.6f}")))).channels
    assert signal.sample_rate is None


def test_the_time_column_is_believed_over_the_header(write):
    signal = vibid.read(write("Sample rate,51200\n" + HEAD + BODY))[1]
    assert signal.sample_rate == RATE and "header says 51200" in signal.warnings[0]


@pytest.mark.parametrize(
    ("times", "kind"),
    [
        (np.r_[T[:100], T[100:] + 1 / RATE], "gaps"),
        (np.r_[T[:100], T[100:] + 5], "gaps"),
        (np.r_[T[:150], T[:150]], "restarting_time"),
        (T + 2e-4 * np.sin(np.pi * T / T[-1] * 2) ** 2, "uneven_time"),
    ],
)
def test_faults_of_the_time_base_are_found_and_leave_the_rate_right(write, times, kind):
    signal = vibid.read(write(HEAD + rows(times, X, Y)))[1]
    assert kinds(signal) == {kind}
    assert signal.sample_rate == pytest.approx(RATE, rel=0.01 if kind == "uneven_time" else 1e-6)


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("row", [0, 40])
def test_a_missing_value_keeps_its_place(write, cell, row):
    signal = vibid.read(write(HEAD + BODY.replace(f",{X[row]:.6f},", f",{cell},")))[1]
    assert np.flatnonzero(np.isnan(signal.values)).tolist() == [row] and kinds(signal) == {"nan"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD + BODY.replace(f"{X[40]:.6f}", "1.2x3"), "line 42: '1.2x3' is not a number"),
        (HEAD + BODY.replace(f"{X[40]:.6f}", "1_000"), "line 42"),
        (HEAD + BODY.replace(f"{X[0]:.6f}", "oops"), "line 2: "),
        ("x\n" + rows(X).replace("0.59", "O.59", 1), "line 2: "),
        (HEAD + BODY.replace(f"{X[40]:.6f},", ""), "line 42: 2 cells where the table has 3"),
        (HEAD + BODY.replace(f"{Y[40]:.6f}\n", f"{Y[40]:.6f},"), "line 42: 6 cells"),
        (HEAD + SEMICOLONS.replace(f"{X[40]:.6f}".replace(".", ","), "1.234"), "with a decimal comma"),
        (HEAD + SEMICOLONS.replace(";", ","), "commas both divide the cells and mark the decimals"),
        (SEMICOLONS.replace(";", ","), "commas both divide"),
        ("a,b\n" + BODY, "2 names stand above 3 columns"),
        (HEAD + BODY.replace("\n", " N\n"), "unit in the cell"),
        ("12,5\n11,25\n13,75\n", "may be one number"),
        ("Frequency (Hz),amplitude\n" + rows(T, X), "not a time record"),
        (HEAD, "no rows of numbers"),
        ("", "is empty"),
        ("title\n" * 1500 + HEAD + BODY, "first 1000 lines"),
        ("1" * 1_100_000, "over the limit"),
        (("1.5," * 5000 + "\n") * 3, "limit is 4096"),
        (b"PK\x03\x04rest", "ZIP"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_file_that_could_be_misread_is_refused(write, text, said):
    with pytest.raises(vibid.ReadError, match=rf"file\.csv.*{re.escape(said)}"):
        vibid.read(write(text))


def test_a_channel_is_found_by_name_before_position(write):
    recording = vibid.read(write("time (s),Dev1/ai0 (V),1\n" + BODY))
    assert recording["1"] is recording[2] and recording[1] is recording["ai0"] is recording["Dev1/ai0 (V)"]
    assert list(vibid.read(write("t,a,a\n" + BODY))) == ["a", "a #2"]
