"""Small files of each format, built byte by byte from synthetic samples."""

import struct

import numpy as np

RATE = 25600
T = np.arange(300) / RATE
X, Y = np.round(2 * np.sin(5003 * T + 0.3), 6), np.round(40 * np.cos(1709 * T), 6)


def rows(*columns, delimiter=",", decimal=".", formats=("{:.8f}", "{:.6f}", "{:.6f}")):
    cells = [
        [form.format(value).replace(".", decimal) for value in column]
        for column, form in zip(columns, formats, strict=False)
    ]
    return "".join(delimiter.join(row) + "\n" for row in zip(*cells, strict=True))


def lvm(*segments, x_columns="No", separator="\t", decimal="."):
    name = {"\t": "Tab", ",": "Comma"}[separator]
    head = f"LabVIEW Measurement|\nWriter_Version|2\nSeparator|{name}\nDecimal_Separator|{decimal}\n"
    head += f"Multi_Headings|Yes\nX_Columns|{x_columns}\nTime_Pref|Absolute\n***End_of_Header***|\n|\n"
    return (head + "|\n".join(segments)).replace("|", separator).replace("~", decimal)


def lvm_segment(*channels, x_columns="No", x0=0.0, step=1 / RATE, clock="10:00:00~5", notes="", step_text=None):
    """With | for the separator and ~ for the decimal mark."""
    gap = "||" if x_columns == "Multi" else "|"

    def line(key, values):
        return f"{key}|{gap.join(map(str, values))}|\n".replace(".", "~")

    count = len(channels)
    text = f"{notes}Channels|{count}|\n" + line("Samples", map(len, channels)) + line("Date", ["2024/03/05"] * count)
    text += line("Time", [clock] * count) + line("Y_Unit_Label", ["Volts"] * count)
    text += line("X_Dimension", ["Time"] * count) + line("X0", [f"{x0:.16E}"] * count)
    text += line("Delta_X", [step_text or f"{step:.6E}"] * count) + "***End_of_Header***|\n"
    text += (
        "X_Value|" + ("|X_Value|" if x_columns == "Multi" else "|").join(f"ai{i}" for i in range(count)) + "|Comment\n"
    )
    for i in range(max(map(len, channels))):
        x = "" if x_columns == "No" else f"{x0 + i * step:.6f}"
        cells = [f"{values[i]:.6f}" if i < len(values) else "" for values in channels]
        text += (f"{x}|" + (f"|{x}|" if x_columns == "Multi" else "|").join(cells) + "\n").replace(".", "~")
    return text


def lgraph_par(frames, ranges, version="2", board="E2010", inputs=None, scale=1.1, offset=30.0):
    inputs = inputs or range(len(ranges))
    data = bytearray({"1": 223, "1A": 341, "2": 33929}[version])
    signature = {"1": b"2571090,1618190", "1A": b"2571090,1618190 A", "2": b"3571090,7859525  "}[version]
    struct.pack_into("<20s17s26sHH", data, 0, signature, board.encode() + b"\0old", b"", 4, len(ranges))
    tables = 245 if version == "1A" else 127
    if version == "1A":
        struct.pack_into("<qq10x3d", data, 67, frames, frames * len(ranges), 1000, 0, RATE / 1e3)
    else:
        adc_khz = RATE / 1e3 if version == "2" else 1000
        struct.pack_into("<iid3f", data, 67, frames, frames * len(ranges), frames / RATE, adc_khz, 0, RATE / 1e3)
    for number, range_index in zip(inputs, ranges, strict=True):
        data[117 + 4 * number if version == "1A" else 95 + number] = 1
        data[tables + number], data[tables + 32 + number] = number, range_index
    if version == "2":
        struct.pack_into("<iq", data, 223, 3, frames)
        struct.pack_into("<12d", data, 235, *(scale + np.arange(12) / 1000))
        struct.pack_into("<12d", data, 491, *(offset + np.arange(12)))
        struct.pack_into("<32d", data, 8939, *[1] * 32)
        struct.pack_into("<i", data, 17131, 1)
        struct.pack_into("<d", data, 17896, 1000)
        struct.pack_into("24s", data, 20960 + 24 * inputs[0], "Корпус".encode("cp1251"))
    return bytes(data)


def lgraph_text(*channels, delimiter=" ; ", decimal=".", scale="секунды", form="Volts"):
    count, times = len(channels), {"секунды": [T], "миллисекунды": [1e3 * T], None: []}[scale]
    head = f"Oscilloscope Data File\nExperiment Time :   05-03-2024 10:00:00\nNumber of frames: {len(T)}\n\n"
    head += f"Module: E-2010B (1A000000)\n\nNumber Of Channels : {count}\nInput Rate In kHz: 25{decimal}600000\n"
    head += f"Decimation: 1\nData Format: {form}\n" + (f"Time markers scale: {scale}\n" if scale else "")
    head += "Segments: 1\nData as Time Sequence:\n"
    for label in ("Ch  {}", "Канал {}"):
        head += " " * 13 + "".join(label.format(i + 1).rjust(12) for i in range(count)) + "\n"
    formats = ["{:13.4f}"] * len(times) + ["{:11.6f}"] * count
    return head + "\n" + rows(*times, *channels, delimiter=delimiter, decimal=decimal, formats=formats)


def uff(values, *, binary=None, double=True, function=1, name="housing", after=b"", times=None, axis=None):
    """`binary` is the byte order. Complex values are an FRF's, in g/N, 2 Hz apart unless `times` says otherwise."""
    is_frf = np.iscomplexobj(values)
    parts = [np.real(values), np.imag(values)] if is_frf else [values]
    numbers = np.column_stack(parts if times is None else [times, *parts]).ravel()
    if binary:
        body = numbers.astype(binary + ("f8" if double else "f4")).tobytes()
        opening = f"    58b{1 + (binary == '>'):6}{2:6}{11:6}{len(body):12}{0:6}{0:6}{0:12}{0:12}"
    else:
        form, width = ("{:20.12E}", 4) if double else ("{:13.6E}", 6)
        lines = ("".join(map(form.format, numbers[i : i + width])) + "\n" for i in range(0, len(numbers), width))
        body, opening = "".join(lines).encode(), "    58"
    records = [
        name,
        "NONE",
        "NONE",
        "NONE",
        "NONE",
        f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{1:4} {'NONE':10}{0:10}{0:4}",
    ]
    kind, step = ((5, 6)[double], 2.0) if is_frf else ((2, 4)[double], 1 / RATE)
    records.append(f"{kind:10}{len(values):10}{int(times is None):10}{0:13.5E}{step:13.5E}{0:13.5E}")
    for code, label, unit in (
        (18, "Frequency", "Hz") if is_frf else (17, "Time", "s"),
        (12, "Acceleration", "g" if is_frf else "m/s²"),
        (13, "Force", "N") if is_frf else (0, "NONE", "NONE"),
        (0, "NONE", "NONE"),
    ):
        records.append(axis if axis and code == 12 else f"{code:10}{0:5}{0:5}{0:5} {label:20} {unit:20}")
    return "\n".join(["    -1", opening, *records, ""]).encode("cp1252") + body + after + b"    -1\n"


def _string(text):
    return struct.pack("<I", len(text.encode())) + text.encode()


def tdms_object(name, index, **properties):
    """`index` is the raw data index: a count of doubles, or its bytes."""
    if isinstance(index, int):
        index = struct.pack("<IIIQ", 20, 10, 1, index)
    data = _string(name if name.startswith("/") else f"/'bench'/'{name}'") + index + struct.pack("<I", len(properties))
    for key, value in properties.items():
        kind, packed = (0x20, _string(value)) if isinstance(value, str) else (10, struct.pack("<d", value))
        kind, packed = (7, struct.pack("<I", value)) if isinstance(value, int) else (kind, packed)
        data += _string(key) + struct.pack("<I", kind) + packed
    return data


def daqmx_index(count, byte, width, *, digital=False):
    """One 16-bit input, or one digital line, at that byte of each frame of `width` bytes."""
    scaler = struct.pack("<IIIBI", 0, 0, 8 * byte, 0, 0) if digital else struct.pack("<5I", 3, 0, byte, 0, 0)
    head = struct.pack("<IIIQI", 0x126A if digital else 0x1269, 0xFFFFFFFF, 1, count, 1)
    return head + scaler + struct.pack("<II", 1, width)


def tdms_segment(objects, data, *, flags=0, length=None):
    metadata = struct.pack("<I", len(objects)) + b"".join(objects) if objects else b""
    flags |= 0x08 | (0x06 if objects else 0)
    return (
        b"TDSm"
        + struct.pack("<IIQQ", flags, 4713, length or len(metadata) + len(data), len(metadata))
        + metadata
        + data
    )
