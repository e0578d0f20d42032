"""The word after a bound's unit, as in "5 mm/s rms" or "20 um p-p"."""

import math
import re

from vibid.core._errors import UnitError
from vibid.core._units import plain

# By the metric that each names: its spellings, and a sine's amplitude over it.
_WORDS = {
    "rms": (r"r\.?m\.?s\.?|eff\.?|скз", math.sqrt(2)),
    "peak_to_peak": (r"(?:peak|pk|p)(?:[-–_/ ]| ?to ?|-to-|_to_|t|2)?(?:peak|pk|p)|размах|розмах", 0.5),
    "peak": (r"(?:(?:0|o|zero)(?:-|[- ]to[- ]))(?:peak|pk|p)|peak|pk|пик|пік", 1.0),
}
_OF_LINES = ("order", "bearing", "mask")


def without_amplitude_word(value: object, metric: str) -> tuple[object, float]:
    """The bound without that word, and the factor to what the metric measures.

    A line of a spectrum is a sine, so any of the words converts exactly. A waveform's peak does not follow from its
    RMS, so there the word must be the metric's own.
    """
    if not isinstance(value, str):
        return value, 1.0
    for named, (spellings, factor) in _WORDS.items():
        if match := re.fullmatch(rf"(.+?)[\s_,]*(?:{spellings}|\((?:{spellings})\))", plain(value), re.IGNORECASE):
            if metric in _OF_LINES:
                return match[1], factor
            if named == {"orbit_radius": "peak", "noise": "rms"}.get(metric, metric):
                return match[1], 1.0
            raise UnitError(
                f"{value!r} is a bound on the {named}, and this limit's metric is {metric}; one does not follow "
                f'from the other. Write metric = "{named}", or give a bound on the {metric}.'
            )
    return value, 1.0
