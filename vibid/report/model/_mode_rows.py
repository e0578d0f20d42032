"""A model's modes as a table."""

from vibid.core._display import Rows, figure
from vibid.models.solvers._modes import Modes


def mode_rows(result: Modes) -> Rows:
    rows = [
        (
            str(number),
            figure(mode.frequency_hz, 6),
            f"{mode.damping_ratio:.5f}",
            mode.body,
            f"{mode.energy_shares[mode.body]:.0%}",
        )
        for number, mode in enumerate(result.modes, 1)
    ]
    return [("mode", "frequency (Hz)", "damping ratio", "body", "its energy"), *rows]
