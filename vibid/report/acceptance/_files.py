"""A batch for programs: as JSON's fields, as CSV and as JUnit XML."""

import re
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

from vibid.acceptance._results import ERROR, FAIL, PASS, Batch, CheckResult, LimitResult
from vibid.core._files import csv_row, replacing
from vibid.core._shipped import with_shipped_names
from vibid.report.acceptance._tables import settings, unit_name

_FILE_COLUMNS = ("file", "sha256", "file_verdict")
_LIMIT_COLUMNS = ("limit", "metric", "verdict", "value", "low", "high", "min", "max", "unit", "zone", "reason")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def batch_fields(batch: Batch) -> dict[str, object]:
    return {
        "spec": batch.spec_name,
        **{key: getattr(batch, key) for key in ("verdict", "counts", "version", "finished", "resumed", "settings")},
        "spec_inputs": [asdict(one) for one in batch.spec_inputs],
        "summary": [asdict(one) for one in batch.summary],
        "results": [_result_fields(result) for result in batch.results],
    }


def _result_fields(result: CheckResult) -> dict[str, object]:
    fields = {key: value for key, value in asdict(result).items() if key != "outline"}
    return fields | {"sha256": result.sha256, "reasons": result.reasons}


def write_table(batch: Batch, path: Path) -> None:
    """One row for each file and limit, in SI. With a byte-order mark, which Excel needs to read UTF-8."""
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file,
    ):
        file.write(csv_row((*_FILE_COLUMNS, *_LIMIT_COLUMNS, "serial")) + "\r\n")
        for result in batch.results:
            for row in [*map(_limit_row, result.limits)] or [(None, None, ERROR, *[None] * 7, result.error)]:
                file.write(csv_row((result.path, result.sha256, result.verdict, *row, result.serial)) + "\r\n")


def _limit_row(one: LimitResult) -> tuple[object, ...]:
    low, high = one.value_ci95 or (None, None)
    return one.name, one.metric, one.verdict, one.value, low, high, one.min, one.max, one.unit, one.zone, one.reason


def _class_name(batch: Batch, result: CheckResult) -> str:
    """Jenkins reads it as package.Class and splits at the last dot, so the file's name must have none."""
    return ".".join(part.replace(".", "_") for part in (batch.spec_name, result.path))


def write_junit(batch: Batch, path: Path) -> None:
    """A suite for each file and a case for each limit. Inconclusive is an error, since a skip would show green."""
    root = ElementTree.Element("testsuites", name=batch.spec_name)
    common = [
        ("vibid", batch.version),
        *settings(batch.settings),
        *((f"sha256 {with_shipped_names(one.path)}", one.sha256) for one in batch.spec_inputs),
    ]
    for result in batch.results:
        suite = ElementTree.SubElement(root, "testsuite", name=unit_name(result))
        properties = ElementTree.SubElement(suite, "properties")
        serial = [("serial", result.serial)] if result.serial else []
        for name, value in (*serial, *((f"sha256 {one.path}", one.sha256) for one in result.inputs), *common):
            ElementTree.SubElement(properties, "property", name=name, value=value)
        cases = [(one.name, one.verdict, one.reason) for one in result.limits] or [("input", ERROR, str(result.error))]
        for name, verdict, reason in cases:
            case = ElementTree.SubElement(suite, "testcase", classname=_class_name(batch, result), name=name)
            if verdict != PASS:
                problem = ElementTree.SubElement(
                    case, "failure" if verdict == FAIL else "error", type=verdict, message=reason
                )
                problem.text = "\n".join([reason, *result.findings])
    for group in (root, *root):
        for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            group.set(key, str(len(group.findall(f".//{tag}"))))
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    with replacing(path) as temporary:
        temporary.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8")
