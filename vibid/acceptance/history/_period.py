"""The ends of a period, as people write them."""

import re
from datetime import UTC, date, datetime, time, timedelta

from vibid.core._errors import VibidError

Moment = datetime | date | str

_AGO = re.compile(r"(\d+(?:\.\d+)?) *(h|d|w)", re.IGNORECASE)
_HOURS = {"h": 1, "d": 24, "w": 168}


def moment(given: Moment | None, name: str, *, is_end: bool = False) -> datetime | None:
    """In UTC. A time without a zone is local, and a date at the end of a period includes its day."""
    if given is None:
        return None
    try:
        one = _parsed(given.strip()) if isinstance(given, str) else given
        if not isinstance(one, datetime):
            one = datetime.combine(one + timedelta(days=is_end), time())
        return datetime.fromtimestamp(one.timestamp(), UTC)
    except (ValueError, TypeError, OverflowError, OSError):
        raise VibidError(
            f'{name} is {given!r}, which is no time. Write it like 2025-03-14, "2025-03-14 06:00", today, '
            "or 8h, 7d or 4w for so long ago."
        ) from None


def _parsed(text: str) -> datetime | date:
    if ago := _AGO.fullmatch(text):
        return datetime.now(UTC) - timedelta(hours=float(ago[1]) * _HOURS[ago[2].lower()])
    if text.lower() == "today":
        return date.today()
    try:
        return date.fromisoformat(text)
    except ValueError:
        return datetime.fromisoformat(text)
