"""Labels and ticks that find their room as they are drawn, since only then is the Axes' size known."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Bbox, Transform

_MOST_TICKS = {"x": 12, "y": 8}


class Note(Annotation):
    """Stays between its Axes' sides, and gives way to the earlier notes there."""

    taken: Bbox | None = None

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        self.taken, (dx, dy), frame = None, self.xyann, self.axes.bbox
        system = self.xycoords if isinstance(self.xycoords, Transform) else self.axes.transData
        if not frame.padded(1).contains(*system.transform(self.xy)):
            return
        box = self.get_window_extent(renderer)
        shift = max(frame.x0 - box.x0, 0) + min(frame.x1 - box.x1, 0)
        box = box.translated(shift, 0).padded(1)
        earlier = takewhile(lambda other: other is not self, self.axes.texts)
        if not any(isinstance(other, Note) and other.taken and other.taken.overlaps(box) for other in earlier):
            self.taken, self.xyann = box, (dx + shift / renderer.points_to_pixels(1.0), dy)
            super().draw(renderer)
            self.xyann = dx, dy


class RoomyLocator(LogLocator):
    """Round values on a logarithmic axis, as many as its length has room for."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted((vmin, vmax))
        room = min(max(self.axis.get_tick_space(), 4), _MOST_TICKS[self.axis.axis_name])  # type: ignore[attr-defined]
        if low <= 0 or high < 6 * low:
            return MaxNLocator(min(room, 8), steps=(1, 2, 5, 10)).tick_values(low, high)
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            ticks = [tick for tick in np.outer(decades, steps).ravel() if low / 1.001 <= tick <= high * 1.001]
            if len(ticks) <= room:
                break
        return ticks[:: math.ceil(len(ticks) / room) or 1]
