"""A channel that is decoded piece by piece, and kept in a temporary file if the recording is large."""

from typing import Literal

import numpy as np

from vibid.acquisition.raw._derived_samples import Joined
from vibid.acquisition.raw._stored_samples import Layout, Scratch, Stored
from vibid.core import _samples
from vibid.core._arrays import Floats
from vibid.core._samples import Samples, Values, held


class Spool:
    """Without a `scratch`, the values stay in memory."""

    def __init__(self, scratch: Scratch | None) -> None:
        self._scratch, self._count, self._written = scratch, 0, 0
        self._waiting: list[Floats] = []
        self._layout = Layout(np.float64)
        self._pieces: list[Samples] = []

    def __len__(self) -> int:
        return self._count

    def add(self, values: Values) -> None:
        if self._scratch and isinstance(values, Samples) and len(values) >= _samples.BLOCK // 8:
            self._close_piece(self._scratch)
            self._pieces.append(values)  # they lie in a file already
            self._count = self._written = self._count + len(values)
            return
        self._waiting.append(held(values))
        self._count += len(values)
        # Few values wait for more, since each write takes an entry in the layout.
        if self._scratch and self._count - self._written >= _samples.BLOCK // 128:
            self._write(self._scratch)

    def pad_to(self, count: int) -> None:
        """With missing samples."""
        while self._count < count:
            self.add(np.full(min(count - self._count, _samples.BLOCK), np.nan))

    def values(self, *, if_few: Literal["held", "stored"] = "stored") -> Values:
        if not self._scratch or not self._count or (if_few == "held" and not self._written):
            return np.concatenate([np.zeros(0), *self._waiting])
        self._close_piece(self._scratch)
        return self._pieces[0] if len(self._pieces) == 1 else Joined(tuple(self._pieces))

    def _write(self, scratch: Scratch) -> None:
        if self._count > self._written:
            values = self._waiting[0] if len(self._waiting) == 1 else np.concatenate(self._waiting)
            self._layout.add(scratch.append(np.asarray(values, np.float64)), len(values))
        self._waiting, self._written = [], self._count

    def _close_piece(self, scratch: Scratch) -> None:
        self._write(scratch)
        if len(self._layout):
            self._pieces.append(Stored(scratch, self._layout))
            self._layout = Layout(np.float64)
