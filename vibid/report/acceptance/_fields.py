"""The JSON, the summary and the table of a spec, a check, a batch, a synthetic unit and a verification."""

from dataclasses import asdict

from vibid.acceptance._results import ERROR, PASS, Batch, CheckResult, LimitResult
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.spec._limit import Limit, Mask
from vibid.core._display import Rows, bound_text, figure, span_hz
from vibid.report._view import Fields, Summary, View, columns_of, counted, picked
from vibid.report.acceptance import _tables
from vibid.report.acceptance._files import _result_fields, batch_fields
from vibid.synthesis._synthesize import Synthetic
from vibid.synthesis._verify import Verification

_OF_LIMIT = ("name", "metric", "verdict", "value", "value_ci95", "min", "max", "unit", "zone", "reason")
_AS_IN_CSV = {"name": "limit", "value_low": "low", "value_high": "high"}


def _spec_fields(spec: Spec) -> Fields:
    return picked(spec, "name", "settings") | {"inputs": [asdict(one) for one in spec.inputs]}


def check_fields(batch: Batch) -> Fields:
    fields = batch_fields(batch) | {"warnings": _tables.shared_warnings(batch)}
    if errors := [str(result.error) for result in batch.results if result.verdict == ERROR]:
        fields["error"] = (
            errors[0] if len(errors) == 1 else f"{len(errors)} files could not be checked. The first: {errors[0]}"
        )
    return fields


def _synthetic_fields(made: Synthetic) -> Fields:
    return {"path": str(made.path), **picked(made, "condition", "truth"), "warnings": synthetic_warnings(made)}


def synthetic_warnings(made: Synthetic) -> list[str]:
    return ["The signal exceeds the ADC's range, so the recording is clipped."] * bool(made.truth.get("clipped"))


def verification_fields(result: Verification) -> Fields:
    return picked(result, "passed", "version") | {
        "checks": [asdict(one) | picked(one, "passed") for one in result.checks]
    }


def _spec(spec: Spec) -> Summary:
    def bound(limit: Limit, value: float | Mask | None) -> str:
        if isinstance(value, tuple):
            return "a mask"
        return bound_text(value, limit.unit, limit.metric, is_change=limit.baseline is not None)

    limits = spec._bench.settings.limits
    rows = (
        (one.name, one.metric, bound(one, one.min), bound(one, one.max), span_hz(one.band) if one.band else "-")
        for one in limits
    )
    keys = [row for row in _tables.settings(spec.settings) if not row[0].startswith("limit ")]
    tables: list[Rows] = [[("limit", "metric", "min", "max", "band"), *rows], [("setting", "in SI"), *keys]]
    return Summary(f"{spec.name}, with {counted(len(limits), 'limit')}", tables)


def _check(result: CheckResult) -> Summary:
    return Summary(f"{result.verdict.upper()}, {_tables.unit_name(result)}", [_tables.limits(result)], result.reasons)


def _batch(batch: Batch) -> Summary:
    others = [
        (_tables.unit_name(one), one.verdict.upper(), "; ".join(one.reasons))
        for one in batch.results
        if one.verdict != PASS
    ]
    tables: list[Rows] = [_tables.summary(batch), [("file", "verdict", "why"), *others]]
    return Summary(_tables.headline(batch), tables, warnings=_tables.shared_warnings(batch))


def verification_summary(result: Verification) -> Summary:
    rows = [
        (
            one.stage,
            one.name,
            *(
                value if isinstance(value, str) else f"{figure(value, 7)} {one.unit}".strip()
                for value in (one.expected, one.got)
            ),
            f"{100 * one.tolerance:g} %" if one.tolerance else "exact",
            "ok" if one.passed else "FAILED",
        )
        for one in result.checks
    ]
    failed = [f"{one.stage}, {one.name}: FAILED" for one in result.checks if not one.passed]
    verdict = f"{len(failed)} of {len(rows)} checks FAILED." if failed else f"all {len(rows)} checks passed."
    heading = ("stage", "check", "expected", "got", "tolerance", "")
    return Summary(f"vibid {result.version}: {verdict}", [[heading, *rows]], failed)


def _limits(*results: CheckResult) -> dict[str, list[object]]:
    """As in results.csv: a row for each file and limit, and one for a file that could not be checked."""
    rows = [(one, limit) for one in results for limit in one.limits or [LimitResult("", "", ERROR, str(one.error), "")]]
    files = columns_of((one for one, _ in rows), "path", "sha256", "verdict").values()
    limits = columns_of((limit for _, limit in rows), *_OF_LIMIT)
    serials = columns_of((one for one, _ in rows), "serial")
    columns = dict(zip(("file", "sha256", "file_verdict"), files, strict=True))
    return columns | {_AS_IN_CSV.get(name, name): cells for name, cells in limits.items()} | serials


def _checks(result: Verification) -> dict[str, list[object]]:
    return columns_of(result.checks, "stage", "name", "expected", "got", "tolerance", "unit", "passed")


VIEWS = {
    Spec: View(_spec_fields, _spec),
    CheckResult: View(_result_fields, _check, _limits),
    Batch: View(check_fields, _batch, lambda batch: _limits(*batch.results)),
    Synthetic: View(
        _synthetic_fields, lambda made: Summary(f"{made.path}, {made.condition}", warnings=synthetic_warnings(made))
    ),
    Verification: View(verification_fields, verification_summary, _checks),
}
