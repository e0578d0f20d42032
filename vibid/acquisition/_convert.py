"""A recording to CSV, TDMS, WAV, UFF or Parquet, with a list of what the target could not hold."""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vibid.acquisition.raw._names import is_counter_name, is_frequency_name, is_time_name
from vibid.acquisition.raw._provenance import to_carry
from vibid.acquisition.tables._cell_parsing import is_value
from vibid.core._arrays import Floats
from vibid.core._errors import VibidError
from vibid.core._files import PathLike, recording_files, refuse_overwrite, replacing, write_csv
from vibid.core._signal import Recording, Signal, in_memory, known_rate
from vibid.core._units import split_unit

_WAV_BYTES, _WAV_CHANNELS, _WAV_COMMENT = 2**32 - 2**16, 1024, 1900  # what a WAV file and libsndfile can hold
# UFF's code for each quantity, and its powers of length and force.
_UFF_TYPES = {
    "displacement": (8, 1, 0),
    "velocity": (11, 1, 0),
    "acceleration": (12, 1, 0),
    "force": (13, 0, 1),
    "pressure": (15, -2, 1),
}


@dataclass(frozen=True)
class Conversion:
    """What `convert` wrote."""

    path: Path
    format: str
    lost: tuple[str, ...]
    """What the target cannot hold."""
    warnings: tuple[str, ...]
    """The recording's own, then `lost`."""


def convert(recording: Recording | Signal, path: PathLike) -> Conversion:
    """Write a recording, in SI and at full precision, in the format that the path's suffix names.

    The file appears whole or not at all, and never in place of the recording's own.

    Parameters
    ----------
    recording : Recording or Signal
        The channels to write, or a single one.
    path : path
        The file to write. It ends in .csv, .tdms, .wav, .parquet, or .uff (also .unv).

    Returns
    -------
    Conversion
        The path and the format, and in `lost` whatever that format cannot hold.

    Raises
    ------
    VibidError
        If the suffix is none of these, if the path is the recording's own, or if there are no samples.

    Examples
    --------
    >>> import numpy as np, vibid
    >>> synthetic = vibid.Signal(np.cos(np.arange(1000)), 25600, "g", name="housing")
    >>> vibid.convert(synthetic, "synthetic.tdms").format
    'tdms'
    >>> back = vibid.read("synthetic.tdms")[1]
    >>> round(back.sample_rate), round(float(back.values[0]), 5), back.unit
    (25600, 9.80665, 'm/s^2')
    """
    path = Path(path)
    name = {"unv": "uff"}.get(suffix := path.suffix.lower()[1:], suffix)
    if name not in _WRITERS:
        raise VibidError(f"{path} names no format that vibid writes. End it in .csv, .tdms, .wav, .uff or .parquet.")
    if isinstance(recording, Recording):
        refuse_overwrite(path, recording_files(recording.path))
    channels = [recording] if isinstance(recording, Signal) else recording.channels
    signals = [in_memory(signal).to_si() for signal in channels]
    lost = [f"Channel {signal.name!r} has no samples and is left out." for signal in signals if not len(signal)]
    signals = [signal for signal in signals if len(signal)]
    if not signals:
        raise VibidError("there are no samples to write. Choose another channel.")
    with replacing(path) as temporary:
        lost += _WRITERS[name](signals, temporary)
    if name not in ("tdms", "parquet") and any(signal.history or signal.warnings for signal in signals):
        lost.append(f"{name.upper()} has no place for the processing history and the warnings; TDMS has.")
    if any(finding.kind.endswith(("_time", "gaps")) for signal in signals for finding in signal.health or ()):
        lost.append("The samples are written evenly spaced; the original time stamps are not kept.")
    return Conversion(path, name, tuple(lost), (*recording.warnings, *lost))


def _table(signals: Sequence[Signal]) -> list[tuple[str, Floats, Signal | None]]:
    """Headed columns, each with its channel. Channels on another time base get a time column of their own."""
    columns: list[tuple[str, Floats, Signal | None]] = []
    base = None
    if any(signal.sample_rate for signal in signals):
        for signal in signals:
            known_rate(signal)
    for signal in signals:
        if signal.sample_rate and (signal.sample_rate, signal.start_s, len(signal)) != base:
            base = (signal.sample_rate, signal.start_s, len(signal))
            columns.append(("time (s)", signal.times_s, None))
        name = re.sub(r"[\x00-\x1f]", " ", signal.name).strip()
        is_axis = is_time_name(name) or is_counter_name(name) or is_frequency_name(name)
        is_sample = not name.isdecimal() and any(is_value(name, mark) for mark in ".,")  # such as NULL, or 1.5
        if not signal.unit and (is_axis or is_sample):
            name = f"channel {name}"
        columns.append((f"{name} ({signal.unit})" if signal.unit else name, signal.values, signal))
    return columns


def _csv(signals: Sequence[Signal], path: Path) -> list[str]:
    columns = _table(signals)
    write_csv([(heading, values) for heading, values, _ in columns], path)
    return [
        f"Channel {signal.name!r} is headed {heading!r}, and reads back under that name."
        for heading, _, signal in columns
        if signal is not None and split_unit(heading)[0] != signal.name
    ]


def _parquet(signals: Sequence[Signal], path: Path) -> list[str]:
    import pyarrow as pa
    from pyarrow import parquet

    columns, fields, arrays, seen = _table(signals), [], [], Counter[str]()
    rows = max(map(len, signals))
    for heading, values, signal in columns:
        seen[heading] += 1
        name, bracket, unit = heading.partition(" (")
        # Other programs find a column by its name, so no two may share one.
        heading = f"{name} {seen[heading]}{bracket}{unit}" if seen[heading] > 1 else heading
        metadata = {}
        if signal is not None:
            exact = {"name": signal.name, "rate": signal.sample_rate, "start_s": signal.start_s}
            metadata = {"unit": signal.unit or "", "vibid": json.dumps(exact | to_carry(signal))}
        fields.append(pa.field(heading, pa.float64(), metadata=metadata))
        arrays.append(pa.chunked_array([pa.array(values), pa.nulls(rows - len(values), pa.float64())]))
    with path.open("wb") as file:
        parquet.write_table(pa.table(arrays, schema=pa.schema(fields)), file, use_dictionary=False)
    return []


def _tdms(signals: Sequence[Signal], path: Path) -> list[str]:
    from nptdms import ChannelObject, TdmsWriter

    channels = []
    for signal in signals:
        properties: dict[str, object] = {"unit_string": signal.unit} if signal.unit else {}
        if signal.sample_rate:
            properties |= {"wf_increment": 1 / signal.sample_rate, "wf_start_offset": signal.start_s}
            properties |= {"wf_samples": len(signal), "wf_xname": "Time", "wf_xunit_string": "s"}
        channels.append(
            ChannelObject("recording", signal.name, signal.values, properties | {"vibid": json.dumps(to_carry(signal))})
        )
    with path.open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment(channels)
    return []


def _wav(signals: Sequence[Signal], path: Path) -> list[str]:
    import soundfile

    from vibid.acquisition.formats._wav import checksum

    rates = {known_rate(signal) for signal in signals}
    rate = max(rates)
    if len(rates) > 1 or len(signals) > _WAV_CHANNELS or not 0.5 < rate < 2**31 / 8 / len(signals):
        raise VibidError(
            f"a WAV file cannot hold {len(signals)} channels at {', '.join(f'{r:g}' for r in sorted(rates))} Hz: "
            "it has one rate, of limited size. Choose one channel with --channel, or write TDMS."
        )
    frames = np.zeros((max(map(len, signals)), len(signals)))
    for column, signal in enumerate(signals):
        frames[: len(signal), column] = signal.values
    described = [(signal.name, signal.unit, signal.start_s, len(signal)) for signal in signals]
    comment = json.dumps({"vibid": {"crc32": checksum(frames), "rate": rate, "channels": described}})
    form = "WAV" if frames.nbytes < _WAV_BYTES else "RF64"
    with (
        path.open("wb") as file,
        soundfile.SoundFile(file, "w", round(rate), len(signals), "DOUBLE", format=form) as sound,
    ):
        if fits := len(comment) <= _WAV_COMMENT:
            sound.comment = comment
        sound.write(frames)
    lost = [
        "WAV has no fields for channel names, units or start times. "
        "The samples are 64-bit floats in SI, not scaled to full scale."
    ]
    if rate != round(rate):
        lost.append(f"A WAV file's rate is a whole number: {round(rate)} Hz stands for {rate:.9g} Hz.")
    if len(set(map(len, signals))) > 1:
        lost.append("WAV channels have one length, so the shorter ones are filled up with zeros.")
    return [*lost, "A comment in the file lets vibid, but no other program, restore all this."] if fits else lost


def _uff(signals: Sequence[Signal], path: Path) -> list[str]:
    import pyuff

    from vibid.acquisition.formats._uff import EXACT_RATE

    lost, sets = [], []
    for number, signal in enumerate(signals, 1):
        rate = known_rate(signal)
        name, unit = _shortened(signal.name, 80), _shortened(signal.unit or "NONE", 20)
        if (name, unit) != (signal.name, signal.unit or "NONE"):
            lost.append(f"UFF's fields are short: channel {signal.name!r} becomes {name!r}, in {unit}.")
        if abs((step := float(f"{1 / rate:.5e}")) * rate - 1) > 1e-12:
            lost.append(
                f"UFF gives the time step six digits, so other programs read {1 / step:.9g} Hz for {rate:.9g} Hz."
            )
        if float(f"{signal.start_s:.5e}") != signal.start_s:
            lost.append("UFF gives the start time six digits.")
        data_type, length_power, force_power = _UFF_TYPES.get(signal.quantity or "", (0, 0, 0))
        sets.append(
            {
                "type": 58,
                "binary": 1,
                "id1": name,
                "id2": f"{EXACT_RATE}{rate!r}",
                "func_type": 1,
                "func_id": number,
                "rsp_node": number,
                "rsp_dir": 0,
                "ref_node": 0,
                "ref_dir": 0,
                "abscissa_spacing": 1,
                "abscissa_spec_data_type": 17,
                "abscissa_axis_lab": "Time",
                "abscissa_axis_units_lab": "s",
                "ordinate_spec_data_type": data_type,
                "ordinate_len_unit_exp": length_power,
                "ordinate_force_unit_exp": force_power,
                "ordinate_axis_lab": signal.quantity or "NONE",
                "ordinate_axis_units_lab": unit,
                "orddenom_spec_data_type": 0,
                "x": signal.start_s + np.arange(2) / rate,
                "data": signal.values,
            }
        )
    path.touch()
    pyuff.UFF(str(path)).write_sets(sets, mode="add")
    return list(dict.fromkeys(lost))


def _shortened(text: str, length: int) -> str:
    return re.sub(r"[\x00-\x1f]", " ", text).encode()[:length].decode(errors="ignore").strip()


_WRITERS: dict[str, Callable[[Sequence[Signal], Path], list[str]]] = {
    "csv": _csv,
    "tdms": _tdms,
    "wav": _wav,
    "uff": _uff,
    "parquet": _parquet,
}
