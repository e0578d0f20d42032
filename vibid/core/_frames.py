"""Telling pandas' objects from others, without importing pandas."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeIs

Frame: TypeAlias = "pd.DataFrame | pd.Series[Any]"

READER: str  # the name of the module that makes a Signal of one, which vibid/__init__.py gives


def is_frame(value: object) -> "TypeIs[Frame]":
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def path_of(source: "Path | Frame") -> Path:
    """What messages and results call a recording."""
    return source if isinstance(source, Path) else Path(type(source).__name__)
