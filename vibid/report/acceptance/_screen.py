"""The operator's screen: the last verdicts of a watcher, legible from across the shop."""

import time
from dataclasses import dataclass
from pathlib import Path

from vibid.acceptance._results import CheckResult
from vibid.report._render import fill


@dataclass(frozen=True)
class Row:
    result: CheckResult
    time: str  # ISO 8601
    report: str  # relative to the page
    is_withdrawn: bool
    alerts: tuple[str, ...]

    @property
    def verdict(self) -> str:
        return "withdrawn" if self.is_withdrawn else self.result.verdict

    @property
    def file(self) -> str:
        return Path(self.result.path).name


@dataclass(frozen=True)
class Screen:
    title: str
    state: str  # running; halted, while it can give no verdict; or stopped
    rows: tuple[Row, ...]  # newest first
    is_current: bool  # the newest is from this run
    waiting: tuple[str, ...]
    troubles: tuple[str, ...]


def write_screen(screen: Screen, path: Path) -> None:
    fill("acceptance/screen", screen, path, "", beat=round(1000 * time.time()))
