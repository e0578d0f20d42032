"""What a metric finds in a record."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Reading:
    value: float
    low: float
    high: float
    frequency_hz: float | None = None
    doubt: str | None = None  # why it can neither pass nor fail
    bounds: tuple[float | None, float | None] | None = None  # a mask's, at that frequency

    def widened(self, tolerance: float) -> "Reading":
        return replace(self, low=self.low / (1 + tolerance), high=self.high * (1 + tolerance))
