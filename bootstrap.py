"""Sets vibid up in .venv beside this file, then runs it. Needs only Python 3.11 or later.

    python bootstrap.py demo     any vibid command, with its options
    python bootstrap.py test     the tests, with pytest's options
    python bootstrap.py lint     ruff, mypy and import-linter
    python bootstrap.py docs     the manual, built into site/, with the options of mkdocs build
    python bootstrap.py floors   the tests in .venv-floors, with each library at the lowest version allowed

VIBID_VENV names another folder for the environment, and with -floors appended, for that of the floors.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("VIBID_VENV") or ROOT / ".venv").resolve()
TOOLS = ("test", "lint", "docs")  # the tasks that have an extra of their own name, which no user needs


def program(environment: Path, name: str) -> str:
    return str(environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name)


def floors() -> list[str]:
    """Each library that a user may install with vibid, pinned to the lowest version that pyproject.toml allows."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (group for name, group in project["optional-dependencies"].items() if name not in TOOLS)
    return [one.replace(">=", "==") for group in (project["dependencies"], *extras) for one in group]


def set_up(environment: Path, extra: str, pins: list[str]) -> None:
    """Install unless this checkout's requirements already are. Progress goes to stderr, away from --json."""
    stamp, python = environment / f"installed-{extra or 'base'}", program(environment, "python")
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if Path(python).exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {environment}; this takes a minute or two, once.", file=sys.stderr)
    usable = any(environment.glob("installed-*")) and Path(python).exists()
    if not usable and subprocess.call([sys.executable, "-m", "venv", str(environment)], stdout=sys.stderr):
        sys.exit("Could not make the environment. On Debian or Ubuntu, install python3-venv.")
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *pins, "--editable"]
    if subprocess.call([*install, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Check the connection, and run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vibid needs Python 3.11 or later. Install one from python.org.")
    task, environment, pins = arguments[0] if arguments else "--help", ENVIRONMENT, []
    if task == "floors":
        task, environment, pins = "test", ENVIRONMENT.with_name(f"{ENVIRONMENT.name}-floors"), floors()
    set_up(environment, task if task in TOOLS else "", pins)
    python = program(environment, "python")
    if task == "test":
        # One process for each core, so each keeps its linear algebra to one thread.
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [python, "-m", "pytest", "-n", "auto", "--maxprocesses", "8", *arguments[1:]]
        return subprocess.call(command, cwd=ROOT, env=os.environ | threads)
    if task == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(subprocess.call([program(environment, tool), *rest], cwd=ROOT)) for tool, *rest in checks)
    if task == "docs":
        return subprocess.call([python, "-m", "mkdocs", "build", "--strict", *arguments[1:]], cwd=ROOT)
    return subprocess.call([python, "-m", "vibid", *(arguments or [task])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
