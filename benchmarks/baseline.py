"""What an engineer would write without vibid: read the file, and hand it to SciPy. It checks no health.

`python -m benchmarks.baseline JOB FILE CHANNELS [SEGMENT]`, for the first CHANNELS channels.
"""

import sys

import numpy as np

RATE = 25600


def channels_of(path: str) -> list[np.ndarray]:
    if path.endswith(".tdms"):
        from nptdms import TdmsFile

        return TdmsFile.read(path).groups()[0].channels()
    if path.endswith(".dat"):
        return list(np.fromfile(path, "<i2").reshape(-1, 4).T)
    import pandas as pd

    table = pd.read_csv(path, sep=";", decimal=",") if "comma" in path else pd.read_csv(path)
    return [table[name].to_numpy() for name in table.columns[1:]]


def main(job: str, path: str, count: str, segment: str = "65536") -> None:
    for channel in channels_of(path)[: int(count)]:
        values = channel[:]
        if job == "info":
            print(len(values), np.sqrt(np.mean(np.square(values, dtype=float))))
            continue
        from scipy import signal

        if job != "spectrum":
            band = signal.butter(4, (10, 1000), "bandpass", fs=RATE, output="sos")
            values = signal.sosfiltfilt(band, values if job == "band" else np.cumsum(values, dtype=float) / RATE)
        if job != "rms":
            frequencies, density = signal.welch(values, RATE, nperseg=int(segment))
            print(frequencies[density.argmax()])
        if job != "spectrum":
            print(values.std())


if __name__ == "__main__":
    main(*sys.argv[1:])
