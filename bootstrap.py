"""Sets vibid up in .venv beside this file, then runs it. Needs only Python 3.11 or later.

    python bootstrap.py demo     any vibid command, with its options
    python bootstrap.py test     the tests, with pytest's options
    python bootstrap.py lint     ruff, mypy and import-linter

VIBID_VENV names another folder for the environment.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("VIBID_VENV") or ROOT / ".venv").resolve()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))


def set_up(extra: str) -> None:
    """Install unless this checkout's requirements already are. Progress goes to stderr, away from --json."""
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr)
    usable = any(ENVIRONMENT.glob("installed-*")) and Path(PYTHON).exists()
    if not usable and subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)], stdout=sys.stderr):
        sys.exit("Could not make the environment. On Debian or Ubuntu, install python3-venv.")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if subprocess.call([*install, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Check the connection, and run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vibid needs Python 3.11 or later. Install one from python.org.")
    task = arguments[0] if arguments else "--help"
    set_up(task if task in ("test", "lint") else "")
    if task == "test":
        # One process for each core, so each keeps its linear algebra to one thread.
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "8", *arguments[1:]]
        return subprocess.call(command, cwd=ROOT, env=os.environ | threads)
    if task == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(subprocess.call([str(PROGRAMS / tool), *rest], cwd=ROOT)) for tool, *rest in checks)
    return subprocess.call([PYTHON, "-m", "vibid", *(arguments or [task])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
