"""What the pictures of a recording share with the viewer, which draws without matplotlib."""

import numpy as np

from vibid.analysis._overview import Spectrogram
from vibid.analysis._spectrum import Spectrum
from vibid.core._signal import Signal

# The kinds of finding that lie somewhere in a record, with the name and the colour of their marks.
FAULTS = {
    "clipping": ("clipped", "#d11a2a"),
    "nan": ("missing samples", "#8e44ad"),
    "gaps": ("gap", "#e08a00"),
    "restarting_time": ("the time restarts", "#0e9aa7"),
    "dead": ("dead", "#777777"),
    "truncated": ("cut off", "#7b5544"),
}
_COLOUR_RANGE = 1e-5  # of the highest cell: 100 dB, more than a 16-bit ADC has


def described(signal: Signal) -> str:
    rate = signal.sample_rate
    length = f" at {rate:.8g} Hz, {len(signal) / rate:.5g} s" if rate else ", at an unknown rate"
    return f"{len(signal)} samples{length}"


def shown_lines(result: Spectrum) -> slice:
    """Those that span the band, without the one at 0 Hz, which a logarithmic axis cannot show."""
    first, last = np.searchsorted(result.frequencies_hz, result.band_hz).tolist()
    return slice(max(first - 1, 1), last + 1)


def colour_range(cells: Spectrogram) -> tuple[float, float]:
    """In SI: from just under the noise to the highest cell."""
    known = cells.amplitude[cells.amplitude > 0]
    high = float(known.max()) if len(known) else 1.0
    return float(np.clip(np.quantile(known, 0.1) if len(known) else 0.0, _COLOUR_RANGE * high, high / 10)), high
