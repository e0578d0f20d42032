"""What a model or a measured W concludes from the subbands, before any waveform is made."""

from collections.abc import Mapping
from dataclasses import dataclass

from vibid.core._arrays import Floats, Mask
from vibid.identification.inference._least_squares import Directions


@dataclass(frozen=True, eq=False)
class Inference:
    """Amplitudes are roots of the result's power in a subband. The last axis runs over the subbands."""

    directions: Directions | None  # on the records' grid; None if the record changes nothing in the weights
    estimate: Floats
    lowest: Floats  # equally likely amplitudes, by draw, from whichever possible source gives the least
    highest: Floats
    causes: Mapping[str, tuple[Floats, Floats]]  # the amplitudes under one cause of doubt alone, and without it
    unknown: Mask  # nothing bounds the result here
