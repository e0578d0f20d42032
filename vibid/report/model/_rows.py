"""A model's modes and its W as tables. They need no plotting library."""

from collections.abc import Sequence

import numpy as np

from vibid.core._display import Rows, figure
from vibid.models.solvers._modes import Modes
from vibid.models.solvers._transfer import Transfer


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


def transfer_rows(result: Transfer, lines: Sequence[int]) -> Rows:
    def of_w(one: Transfer, line: int) -> tuple[str, str]:
        return figure(float(abs(one.w[line]))), f"{np.degrees(np.angle(one.w[line])):.1f}"

    cells: Rows
    if result.backward:
        heading = ("forward |W|", "phase (deg)", "backward |W|", "phase (deg)")
        cells = [(*of_w(result, line), *of_w(result.backward, line)) for line in lines]
    else:
        heading, curves = (
            ("target (um/N)", "measured (um/N)", "|W|", "phase (deg)"),
            (result.target_receptance, result.measured_receptance),
        )
        cells = [(*(figure(1e6 * float(abs(one[line]))) for one in curves), *of_w(result, line)) for line in lines]
    rows = ((f"{result.frequencies_hz[line]:.6g}", *row) for line, row in zip(lines, cells, strict=True))
    return [("frequency (Hz)", *heading), *rows]
