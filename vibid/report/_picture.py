"""What a subject says about a kind of result, so that it can be drawn anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vibid.report._plotting import legend, stacked_axes


@dataclass(frozen=True)
class Caption:
    """What a picture says of itself, since it travels without its page. It is typeset and escaped later."""

    title: str
    lines: Sequence[str] = ()
    verdict: str = ""
    standing: str = "inconclusive"  # which colours the verdict: pass, inconclusive, or anything else for red
    warnings: Sequence[str] | None = None  # by default the result's own


@dataclass(frozen=True)
class Picture:
    caption: Callable[[Any], Caption]
    # The main curve, labelled, in `next_colour(axes)`. It may set scales, limits and axis labels as if the Axes were
    # empty, but makes no legend, no title and no other Axes.
    curve: Callable[[Axes, Any], object]
    # The whole picture, whose first Axes holds that curve. By default there is nothing more.
    whole: Callable[[Any], Figure] | None = None
    height: float = 3.6  # in inches, if there is nothing more
    takes_polar: bool = False

    def figure(self, result: object) -> Figure:
        return self.whole(result) if self.whole else alone(self.curve, result, self.height)


def alone(curve: Callable[[Axes, Any], object], result: object, height: float = 3.6) -> Figure:
    figure, (axes,) = stacked_axes([height])
    curve(axes, result)
    legend(axes)
    return figure
