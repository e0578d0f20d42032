"""The base classes by which a result shows itself. They only pass it on: `report` does the presenting."""

from collections.abc import Mapping
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, cast

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LONGEST_FIELD = 60  # letters; an interval at full precision fits


class Brief:
    """A dataclass within a result, whose repr counts its arrays and does not list them."""

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        # The dataclass decorator writes its own repr, unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        parts = (f"{one.name}={_short(getattr(self, one.name))}" for one in fields(cast(Any, self)))
        return f"{type(self).__name__}({', '.join(parts)})"


def _short(value: object) -> str:
    if shape := getattr(value, "shape", None) if hasattr(value, "dtype") else None:
        return f"<{' by '.join(map(str, shape))} values>"
    if len(text := repr(value)) <= _LONGEST_FIELD:
        return text
    return f"<{type(value).__name__}{f' of {len(value)}' if isinstance(value, tuple | Mapping | str) else ''}>"


class Shown(Brief):
    """A result that prints as a few lines, as a table in a notebook, and as its command's JSON."""

    _presenter: ClassVar[str]  # the name of a module, which vibid/__init__.py gives

    def __repr__(self) -> str:
        return cast(str, import_module(Shown._presenter).text_of(self))

    def __str__(self) -> str:  # or a Model would print as pydantic does
        return repr(self)

    def _repr_html_(self) -> str:
        return cast(str, import_module(Shown._presenter).html_of(self))

    def to_dict(self) -> dict[str, Any]:
        """Give what its command prints with `--json`: plain lists, numbers and text, in SI, with the `warnings`."""
        return cast(dict[str, Any], import_module(Shown._presenter).dict_of(self))


class Drawn(Shown):
    """A result that has a picture."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw it into the matplotlib axes `ax`, or else into a new figure, and return the axes."""
        return cast("Axes", import_module(Shown._presenter).picture_of(self, ax))


class Tabular(Shown):
    """A result that has a table, and no `to_pandas` of its own."""

    def to_pandas(self) -> "pd.DataFrame":
        """Give its main table as a DataFrame, in SI."""
        return cast("pd.DataFrame", import_module(Shown._presenter).frame_of(self))
