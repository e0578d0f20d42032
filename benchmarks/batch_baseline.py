"""What an engineer would write to judge a folder of units without vibid. It checks neither health nor operation.

`python -m benchmarks.batch_baseline JOB FOLDER PROCESSES` prints each unit's levels in SI, as a line of JSON.
"""

import json
import sys
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from nptdms import TdmsFile
from scipy import integrate, signal

VOLTS_TO_SI, SPEED_HZ = 9.80665 / 0.1, 7000 / 60


@cache
def band_pass(low: float, high: float, rate: float) -> np.ndarray:
    return signal.butter(4, (low, high), "bandpass", fs=rate, output="sos")


def levels(job: str, path: Path) -> list[float]:
    channel = TdmsFile.read(path).groups()[0].channels()[0]
    rate = 1 / channel.properties["wf_increment"]
    acceleration = signal.detrend(channel[:] * VOLTS_TO_SI, type="constant")
    velocity = integrate.cumulative_trapezoid(acceleration, dx=1 / rate, initial=0)
    found = [signal.sosfiltfilt(band_pass(10, 1000, rate), velocity).std()]
    if job == "orders":
        found += [signal.sosfiltfilt(band_pass(*band, rate), acceleration).std() for band in ((1e3, 4e3), (4e3, 1e4))]
        hz, power = signal.periodogram(acceleration, rate, "flattop", scaling="spectrum")
        speed = hz[np.argmax(power * (np.abs(hz / SPEED_HZ - 1) < 0.04))]
        for centre in (speed, 2 * speed):
            found.append(np.sqrt(2 * power[np.abs(hz / centre - 1) < 0.02].max()) / (2 * np.pi * centre))
    return [float(one) for one in found]


def main(job: str, folder: str, processes: str) -> None:
    paths, work = sorted(Path(folder).glob("*.tdms")), partial(levels, job)
    if processes == "1":
        results = list(map(work, paths))
    else:
        with Pool(int(processes)) as pool:
            results = pool.map(work, paths)
    print("\n".join(map(json.dumps, results)))


if __name__ == "__main__":
    main(*sys.argv[1:])
