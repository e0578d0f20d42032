"""sensors."""

from argparse import Namespace

import numpy as np

from vibid.cli._channels import strengths_of
from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._output import Output, aligned
from vibid.core._files import together
from vibid.identification.inference._placement import USUAL_BAND, rank_sensors
from vibid.models.description._model import load_model
from vibid.report.model import _tables

_FIGURES = ("x_m", "expected_error", "good_share")


def run_sensors(options: Namespace) -> Output:
    files = outputs_in_folder(options, "positions.csv", "report.html")
    model = load_model(options.model)
    result = rank_sensors(
        model,
        options.band or USUAL_BAND,
        source=strengths_of(options.source, model),
        **{key: getattr(options, key) for key in ("target", "body", "positions", "noise", "seed")},
    )
    if files:
        from vibid.report._page import write_report

        with together(files):
            write_report(result, files[1])
            save_csv([(key, np.array([getattr(one, key) for one in result.positions])) for key in _FIGURES], files[0])
    fields = {
        "model": model.name,
        **{key: getattr(result, key) for key in ("body", "sources", "target", "band_hz", "noise")},
        "positions": [{key: getattr(one, key) for key in ("point", *_FIGURES)} for one in result.positions],
    }
    lines = [_tables.best_position(result), *aligned(_tables.positions(result))]
    return Output(fields, lines, result.warnings, files)
