"""What a calculation's picture says of itself."""

from collections.abc import Callable
from typing import Any

from vibid.report._picture import Caption
from vibid.report.mechanics._sheet import Sheet

_MOST_FIGURES = 5


def caption_of(sheet_of: Callable[[Any], Sheet]) -> Callable[[Any], Caption]:
    """The sheet's title, and its first figures."""

    def caption(result: object) -> Caption:
        sheet = sheet_of(result)
        return Caption(sheet.title, ["; ".join(f"{name}: {value}" for name, value in sheet.figures[:_MOST_FIGURES])])

    return caption
