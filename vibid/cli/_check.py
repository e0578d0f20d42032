"""check."""

from argparse import Namespace
from pathlib import Path

from vibid.acceptance._results import ERROR, FAIL, INCONCLUSIVE, PASS, Batch
from vibid.acceptance._spec_loading import load_spec
from vibid.acceptance.batch._batch import check_batch
from vibid.cli._files import outputs_in_folder
from vibid.cli._output import Output, aligned, json_text
from vibid.cli._progress import progress_bar
from vibid.core._files import refuse_overwrite, replacing, together
from vibid.report.acceptance import _files, _tables

_FILES = ("results.json", "results.csv", "junit.xml", "report.html", "journal.jsonl")
_OVERRIDES = (
    "channel",
    "rate",
    "unit",
    "sensitivity",
    "gain",
    "chain",
    "segment",
    "time",
    "sensor_tolerance",
    "model",
    "speed",
    "tacho",
    "tacho_scale",
)
_EXIT_CODES = {PASS: 0, FAIL: 1, ERROR: 2, INCONCLUSIVE: 3}
_FEW = 10


def run_check(options: Namespace) -> Output:
    files = outputs_in_folder(options, *_FILES)
    spec = load_spec(options.spec, **{key: getattr(options, key) for key in _OVERRIDES})
    for path in files:
        refuse_overwrite(path, [Path(one.path) for one in spec.inputs])
    # Around the checking too: while it lasts, and if it breaks off, the folder must not show the last run's verdict.
    with together(files[:-1]):  # the journal outlasts a run
        with progress_bar() as progress:
            batch = check_batch(
                spec,
                options.files,
                workers=options.workers,
                scheduler=options.scheduler,
                journal=files[-1] if files else None,
                ignore=files,
                progress=progress,
            )
        output = _output(batch, files)
        if files:
            _save(batch, output, files)
    return output


def _output(batch: Batch, files: list[Path]) -> Output:
    fields, warnings = _files.batch_fields(batch), _tables.shared_warnings(batch)
    if errors := [str(result.error) for result in batch.results if result.verdict == ERROR]:
        fields["error"] = (
            errors[0] if len(errors) == 1 else f"{len(errors)} files could not be checked. The first: {errors[0]}"
        )
    return Output(fields, _lines(batch), warnings, files, exit_code=_EXIT_CODES[batch.verdict])


def _save(batch: Batch, output: Output, files: list[Path]) -> None:
    from vibid.report._page import write_report

    with replacing(files[0]) as temporary:
        temporary.write_text(json_text(output, "check") + "\n", encoding="utf-8")
    _files.write_table(batch, files[1])
    _files.write_junit(batch, files[2])
    write_report(batch, files[3])


def _lines(batch: Batch) -> list[str]:
    lines, few = [], len(batch.results) <= _FEW
    for result in batch.results:
        if few or result.verdict != PASS:
            lines.append(f"{result.verdict.upper()}  {result.path}")
            if few and any(limit.value_ci95 for limit in result.limits):
                lines += [f"  {row}" for row in aligned(_tables.limits(result), left=2)]
            lines += [f"  {reason}" for reason in result.reasons]
    if len(batch.results) > 1 and batch.summary:
        lines += ["", *aligned(_tables.summary(batch), left=1)]
    resumed = f" ({batch.resumed} from an earlier run)" if batch.resumed else ""
    return [*lines, "", _tables.headline(batch) + resumed]
