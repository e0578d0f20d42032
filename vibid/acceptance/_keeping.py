"""Putting results into a history before anyone sees them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from vibid.acceptance._results import CheckResult
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.history._store import Store
from vibid.core._errors import VibidError
from vibid.core._files import PathLike

Keep = Callable[[CheckResult, datetime | None], CheckResult]  # gives the result back, with what the history says of it


def keeper(history: PathLike | None, spec: Spec, station: str | None, operator: str | None) -> Keep:
    """Opens the history now, so that a wrong one is refused before any work."""
    if history is not None:
        store = Store(history, spec)
        return lambda result, time: kept(store, result, time, station, operator)
    if station is not None or operator is not None:
        raise VibidError("the station and the operator are kept only in a history. Name one with --history.")
    return lambda result, time: result


def kept(
    store: Store, result: CheckResult, time: datetime | None, station: str | None, operator: str | None
) -> CheckResult:
    added = store.add(result, serial=result.serial, station=station, operator=operator, time=time)
    return replace(result, warnings=(*result.warnings, *added.warnings))
