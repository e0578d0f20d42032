"""A large synthetic recording in any format: `python -m benchmarks.large_formats KIND SAMPLES PATH`.

Each has two channels of so many samples, in volts. The tables of `csv` kinds have four.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from tests.acquisition import files
from tests.support import RATE

_PERIOD = 10 * RATE  # samples, after which the record repeats, so that its text need be made only once
_SEGMENT = 2560


def _period(channels: int = 2) -> np.ndarray:
    t, phases = np.arange(_PERIOD)[:, None] / RATE, np.arange(channels)
    tones = 0.5 * np.sin(2 * np.pi * 120.3 * t + phases) + 0.2 * np.sin(2 * np.pi * 877.7 * t)
    return tones + 0.005 * np.random.default_rng(0).standard_normal(tones.shape)


def _frames(count: int) -> np.ndarray:
    return np.tile(_period(), (count // _PERIOD, 1))


def _rows(count: int, row: str, channels: int = 2) -> Iterator[str]:
    """Each row starts with its time if `row` has an @, which stands for the tens of seconds."""
    table = _period(channels)
    table = np.column_stack([np.arange(_PERIOD) / RATE, table]) if "@" in row else table
    text = row * _PERIOD % tuple(table.ravel().tolist())
    return (text.replace("@", str(tens or "")) for tens in range(count // _PERIOD))


def _csv(count: int, *, comma: bool, timed: bool) -> Iterator[str]:
    names = ["time (s)"] * timed + [f"ai{channel} (V)" for channel in range(4)]
    row = ",".join(["@%.7f"] * timed + ["%.6f"] * 4) + "\n"
    for text in (",".join(names) + "\n", *_rows(count, row, 4)):
        yield text.replace(",", ";").replace(".", ",") if comma else text


def _lvm_head(promised: int, x0: float = 0.0) -> str:
    head = files.lvm_segment([0], [0], x0=x0).partition("Comment\n")[0] + "Comment\n"
    return head.replace("Samples|1|1", f"Samples|{promised}|{promised}").replace("|", "\t").replace("~", ".")


def _lvm(count: int, *, timed: bool) -> Iterator[str]:
    yield files.lvm(_lvm_head(count), x_columns="One" if timed else "No")
    yield from _rows(count, "@%.6f" * timed + "\t%.6f\t%.6f\n")


def _lvm_segments(count: int) -> Iterator[str]:
    lines = next(_rows(count, "\t%.6f\t%.6f\n")).splitlines(keepends=True)
    yield files.lvm()
    for start in range(0, count, _SEGMENT):
        yield _lvm_head(_SEGMENT, start / RATE) + "".join(lines[start % _PERIOD :][:_SEGMENT]) + "\t\n"


def _lgraph_text(count: int) -> Iterator[str]:
    text = files.lgraph_text(files.X, files.Y).replace(f"frames: {len(files.X)}", f"frames: {count}")
    yield text[: text.rindex("\n\n") + 2]
    yield from _rows(count, "  @%.6f  %11.6f  %11.6f\n")


def _uff_text(count: int) -> Iterator[str]:
    for channel, values in enumerate(_period().T):
        head = files.uff(values[:4], name=f"ai{channel}", axis=_VOLTS).decode().split("\n")[:13]
        yield "\n".join([*head, ""]).replace(f"{4:10}{4:10}", f"{4:10}{count:10}")
        yield from [("%20.12E" * 4 + "\n") * (_PERIOD // 4) % tuple(values.tolist())] * (count // _PERIOD)
        yield "    -1\n"


def _uff_binary(count: int, path: Path) -> None:
    sets = (files.uff(values, binary="<", name=f"ai{i}", axis=_VOLTS) for i, values in enumerate(_frames(count).T))
    path.write_bytes(b"".join(sets))


def _variables(count: int) -> dict[str, object]:
    return {"acc": _frames(count), "fs": float(RATE), "unit": "V"}


def _mat(count: int, path: Path, **options: object) -> None:
    from scipy.io import savemat

    savemat(path, _variables(count), appendmat=False, **options)


def _mat_73(count: int, path: Path) -> None:
    import hdf5storage

    options = hdf5storage.Options(gzip_compression_level=1, store_python_metadata=False)
    hdf5storage.writes(_variables(count), filename=str(path), options=options)


def _hdf5(count: int, path: Path) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.update(_variables(count))


def _npz(count: int, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, **_variables(count))


def _npy(count: int, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, _frames(count))


def _wav(count: int, path: Path, form: str) -> None:
    import soundfile

    soundfile.write(path, _frames(count), RATE, "PCM_24", format=form)


def _parquet(count: int, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    columns = [np.arange(count) / RATE, *_frames(count).T.copy()]
    parquet.write_table(pa.table(columns, ["time (s)", "ai0 (V)", "ai1 (V)"]), path, row_group_size=count)


def _mdf(count: int, path: Path) -> None:
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        file.append([Signal(one, np.arange(count) / RATE, "V", f"ai{i}") for i, one in enumerate(_frames(count).T)])
        file.save(path).replace(path)


def _as_text(pieces: Callable[..., Iterator[str]], **options: bool) -> Callable[[int, Path], None]:
    def write(count: int, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(pieces(count, **options))

    return write


_VOLTS = f"{1:10}{0:5}{0:5}{0:5} {'Voltage':20} {'V':20}"
WRITERS: dict[str, Callable[[int, Path], None]] = {
    "csv": _as_text(_csv, comma=False, timed=True),
    "csv-comma": _as_text(_csv, comma=True, timed=True),
    "csv-untimed": _as_text(_csv, comma=False, timed=False),
    "csv-comma-untimed": _as_text(_csv, comma=True, timed=False),
    "lvm": _as_text(_lvm, timed=False),
    "lvm-x": _as_text(_lvm, timed=True),
    "lvm-segments": _as_text(_lvm_segments),
    "lgraph-text": _as_text(_lgraph_text),
    "uff-58": _as_text(_uff_text),
    "uff-58b": _uff_binary,
    "mat-4": partial(_mat, format="4"),
    "mat-5": _mat,
    "mat-5-compressed": partial(_mat, do_compression=True),
    "mat-7.3": _mat_73,
    "hdf5": _hdf5,
    "npz": _npz,
    "npy": _npy,
    "wav": partial(_wav, form="WAV"),
    "wave64": partial(_wav, form="W64"),
    "parquet": _parquet,
    "mdf": _mdf,
}

if __name__ == "__main__":
    WRITERS[sys.argv[1]](int(float(sys.argv[2])), Path(sys.argv[3]))
