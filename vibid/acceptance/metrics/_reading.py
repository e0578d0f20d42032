"""What a metric finds in a record."""

from dataclasses import dataclass, replace

_CHANGES = "the level changes during the record"


@dataclass(frozen=True)
class Reading:
    value: float
    low: float
    high: float
    frequency_hz: float | None = None
    doubt: str | None = None  # why it can neither pass nor fail
    bounds: tuple[float | None, float | None] | None = None  # a mask's, at that frequency
    why_wide: str | None = None

    def unsteady(self, factors: tuple[float, float]) -> "Reading":
        """With the interval's ends times these, for a level that changes during the record."""
        if factors == (1.0, 1.0):
            return self
        return replace(self, low=self.low * factors[0], high=self.high * factors[1], why_wide=_CHANGES)

    def widened(self, tolerance: float) -> "Reading":
        return replace(self, low=self.low / (1 + tolerance), high=self.high * (1 + tolerance))
