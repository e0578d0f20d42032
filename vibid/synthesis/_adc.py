"""Volts through an ADC's noise, steps and range, into the files that its own software writes."""

import math
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vibid.acquisition._convert import convert
from vibid.acquisition._profile import Adc
from vibid.core._arrays import Floats
from vibid.core._errors import SpecError
from vibid.core._files import replacing
from vibid.core._signal import Recording, Signal

SUFFIXES = (".tdms", ".dat", ".csv", ".wav", ".uff")

_SYNTHETIC = "This recording is synthetic."
# The E20-10's ranges, the code at each one's end, and its 14 bits.
_E2010_RANGES_V, _E2010_FULL_RANGE, _E2010_CODES = (3.0, 1.0, 0.3), 8000, (-8192, 8191)
_USUAL_BITS = 16  # as in the USB-9215


def write_recording(
    volts: Sequence[Floats], rate: float, adc: Adc, noise_codes: float, random: np.random.Generator, path: Path
) -> tuple[float, bool]:
    """Gives the ADC's step in volts, and whether the range was exceeded. The channels are ai0, ai1 and so on."""
    if adc.range is None:
        raise SpecError("the chain's profile gives no adc.range, so nothing can be recorded through it. Add one.")
    is_lgraph, half = path.suffix.lower() == ".dat", 2 ** ((adc.bits or _USUAL_BITS) - 1)
    if is_lgraph and adc.range not in _E2010_RANGES_V:
        raise SpecError(
            f'a .dat file is the E20-10\'s, whose ranges are 3, 1 and 0.3 V, not {adc.range:g}. Use chain = "e20-10".'
        )
    step, ends = (adc.range / _E2010_FULL_RANGE, _E2010_CODES) if is_lgraph else (adc.range / half, (-half, half - 1))
    exact = np.column_stack(volts) / step
    codes = np.rint(exact + noise_codes * random.standard_normal(exact.shape)).clip(*ends)
    if is_lgraph:
        _write_lgraph(codes, rate, _E2010_RANGES_V.index(adc.range), path)
    else:
        signals = (
            Signal(one * step, rate, "V", name=f"ai{i}", warnings=(_SYNTHETIC,)) for i, one in enumerate(codes.T)
        )
        convert(Recording(tuple(signals), Path(), "synthetic"), path)
    return step, bool(np.abs(exact).max() * step >= adc.range)


def _write_lgraph(codes: Floats, rate: float, range_index: int, path: Path) -> None:
    """In the layout that keeps the rates as doubles. The ADC converts at its fastest, 10 MHz."""
    frames, count = codes.shape
    header = bytearray(341)
    for offset, text in ((0, b"2571090,1618190 A"), (20, b"E2010"), (37, b"synthetic")):
        header[offset : offset + len(text)] = text
    struct.pack_into("<HHqq", header, 63, 4, count, frames, frames * count)
    fraction, exponent = math.frexp(frames / rate)
    struct.pack_into("<QH", header, 83, int(fraction * 2**64), exponent + 16382)  # the duration, as an 80-bit float
    struct.pack_into(f"<3d{count}i", header, 93, 1e4, 1e3 / rate - 1e-4 * (count - 1), rate / 1e3, *[1] * count)
    header[245 : 245 + count], header[277 : 277 + count] = range(count), [range_index] * count
    with replacing(path) as data, replacing(path.with_suffix(".par")) as description:
        data.write_bytes(codes.astype("<i2").tobytes())
        description.write_bytes(header)
