"""Writing a model, into the text of the file that it came from."""

import tomllib
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from vibid.core._files import PathLike, replacing
from vibid.core._units import to_si
from vibid.models.description._model import Model

_REWRITTEN = ("tolerances", "correlations")


def save_model(model: Model, path: PathLike) -> None:
    """Write a model as a TOML file that `load_model` reads.

    What has not changed since `load_model` keeps its place, its unit and its comments.

    Parameters
    ----------
    model : Model
        The model to write, such as the one that `calibrate` fitted.
    path : path
        The file to write. One that exists is replaced.

    Examples
    --------
    >>> import vibid
    >>> vibid.save_model(vibid.two_support_model(0.065, 0.2, 0.07, 250e6, 200e6), "shaft.toml")
    >>> round(vibid.load_model("shaft.toml").links["rear_support"].stiffness / 1e6)
    200
    """
    text = _edited(model) or _with_uncertainty(tomlkit.item(_keys(model, defaults=False)), model)
    with replacing(Path(path)) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def _keys(model: Model, *, defaults: bool = True) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude=set(_REWRITTEN), exclude_none=True, exclude_unset=not defaults)


def _edited(model: Model) -> str | None:
    """None if there is no text, or if it cannot be brought to say the same as the model."""
    try:
        document = tomlkit.parse(model._origin.text)
        _update(document, _keys(Model.model_validate(document.unwrap())), _keys(model))
        text = _with_uncertainty(document, model)
        return text if Model.model_validate(tomllib.loads(text)).model_dump() == model.model_dump() else None
    except (ValidationError, ValueError, LookupError, tomlkit.exceptions.TOMLKitError):
        return None


def _update(table: Any, old: Any, new: Any) -> None:
    for key, value in new.items() if isinstance(new, dict) else enumerate(new):
        if value != old[key]:
            if isinstance(value, dict | list):
                _update(table[key], old[key], value)
            else:
                table[key] = value


def _with_uncertainty(document: Any, model: Model) -> str:
    stated = document.get("tolerances", {})
    if stated and all(key in model.tolerances for key in stated):
        stated.update(
            {key: value for key, value in model.tolerances.items() if to_si(stated.get(key, -1), "") != value}
        )
    else:
        document.pop("tolerances", None)
        if model.tolerances:
            document["tolerances"] = dict(model.tolerances)
    document.pop("correlations", None)
    if model.correlations:
        lists = model.correlations.model_dump(mode="json")
        document["correlations"] = {key: _column(rows) for key, rows in lists.items()}
    return str(tomlkit.dumps(document))


def _column(items: list[Any]) -> Any:
    column = tomlkit.array()
    column.extend(items)
    return column.multiline(True)
