"""The least that a spectrum of one channel in four can cost: `python -m benchmarks.floor FILE`.

It starts Python and NumPy, reads a quarter of the bytes as float32, and transforms each half-overlapped segment once,
on all cores. It parses nothing, checks nothing, applies no window and keeps no result.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

SEGMENT, BLOCK = 2**16, 2**19


def main(path: Path) -> None:
    def transform(start: int) -> None:
        values = np.fromfile(path, np.float32, BLOCK + SEGMENT // 2, offset=first + 4 * start)
        np.fft.rfft(np.lib.stride_tricks.sliding_window_view(values, SEGMENT)[:: SEGMENT // 2], norm="forward")

    size = path.stat().st_size
    first = size % 4 + 2**16  # past the header, and in step with the samples, which end where the file does
    np.empty(2**25 - 2**16, np.uint8)  # glibc then reuses the blocks' memory
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(transform, range(0, size // 16, BLOCK)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
