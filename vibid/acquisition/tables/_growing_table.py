"""One table's columns, from the stretches of a file in turn."""

import numpy as np

from vibid.acquisition.raw._channel import Note
from vibid.acquisition.raw._spool import Spool
from vibid.acquisition.raw._stored_samples import Scratch, UnusualError
from vibid.acquisition.tables._rows import Dialect, Text, parse_table
from vibid.acquisition.tables._stretches import PlainRows
from vibid.core._arrays import Floats
from vibid.core._samples import Values


class GrowingTable:
    """Raises `UnusualError` where the stretches, each sound by itself, may not make a sound table.

    That cannot happen without a `scratch`, where the whole file is one stretch.
    """

    def __init__(self, width: int, scratch: Scratch | None, *, comments: bool) -> None:
        self.count, self.has_text = 0, False
        self.decimal: str | None = None  # once a number has shown it
        self.width, self._comments, self._is_whole = width, comments, scratch is None
        self._spools = [Spool(scratch) for _ in range(width)]
        self._fewest_cells = width
        self._on_the_end: tuple[Note, ...] = ()
        self._doubts: tuple[Note, ...] = ()

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self._on_the_end, *self._doubts)

    def columns(self) -> list[Values]:
        """A short column has lost its empty tail."""
        return [spool.values(if_few="held") for spool in self._spools]

    def add_text(self, text: Text, rows: list[int], dialect: Dialect, *, is_short: bool) -> None:
        table = parse_table(text, rows, dialect, self.width, comments=self._comments, is_short=is_short)
        self.has_text = any(values is None for values in table.columns)
        self._on_the_end, self._doubts = table.notes, self._doubts or table.doubts
        columns = [np.zeros(0) if values is None else values for values in table.columns]
        if self._is_whole:
            self._add(columns, len(rows), dialect.decimal)
            return
        if self.has_text or any(table.clocks) or (table.shortest_row and not self._comments):
            raise UnusualError
        self._add(columns, len(rows), dialect.decimal if self._shows_mark(text, rows, dialect) else None)
        self._fewest_cells = min(self._fewest_cells, table.shortest_row or self.width)

    def add_plain(self, rows: PlainRows) -> bool:
        """False if they do not fit, and must be judged as text."""
        if len(rows.columns) < self.width or any(map(len, rows.columns[self.width :])):
            return False
        self._add(rows.columns[: self.width], rows.count, rows.decimal)
        return True

    def _shows_mark(self, text: Text, rows: list[int], dialect: Dialect) -> bool:
        return any(dialect.decimal in cell for row in rows for cell in dialect.split(text.lines[row])[: self.width])

    def _add(self, columns: list[Floats], count: int, decimal: str | None) -> None:
        # A short row is a fault if a later one is longer.
        if any(map(len, columns[self._fewest_cells :])) or (decimal and self.decimal not in (None, decimal)):
            raise UnusualError
        for spool, values in zip(self._spools, columns, strict=True):
            if len(values):
                spool.pad_to(self.count)
                spool.add(values)
        self.count, self.decimal = self.count + count, self.decimal or decimal
