"""Results as they finish, one line of JSON each, so that an interrupted batch resumes."""

import json
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from vibid.acceptance._results import ERROR, CheckResult
from vibid.acceptance._spec_loading import Spec, fingerprint, hashed
from vibid.core._errors import ReadError, VibidError

_RESULT = TypeAdapter(CheckResult)


class Journal:
    """Lines are only ever added. One counts while the spec, all that it names, vibid and the file are unchanged."""

    def __init__(self, path: Path, spec: Spec) -> None:
        self._path, self._key = path, fingerprint(spec)
        self._saved: dict[str, CheckResult] = {}
        self._append(b"")  # so that a folder that cannot be written shows before any work
        lines = path.read_bytes().split(b"\n")
        for line in lines:
            try:
                entry = json.loads(line)
                if entry["spec"] == self._key:
                    result = _RESULT.validate_python(entry["result"])
                    self._saved[result.path] = result
            except (ValueError, LookupError, TypeError):  # a line that the interruption tore
                continue
        if lines[-1]:
            self._append(b"\n")

    def find(self, path: Path) -> CheckResult | None:
        result = self._saved.get(str(path))
        try:
            return result if result and result.inputs == hashed(path) else None
        except ReadError:
            return None

    def add(self, result: CheckResult) -> None:
        """An error may pass, as when a file is still being written, so it is not kept."""
        if result.verdict != ERROR:
            self._append(json.dumps({"spec": self._key, "result": asdict(result)}).encode() + b"\n")

    def _append(self, data: bytes) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise VibidError(f"cannot write {self._path}: {error.strerror}. Choose another place.") from error
