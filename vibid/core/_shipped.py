"""The TOML files that ship with vibid: where they are, and what people call them."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package when installed, beside it in a checkout.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
_KINDS = {"acquisition": "chain profile", "models": "model", "recipes": "recipe", "specs": "spec"}


def bundled(folder: str) -> dict[str, Path]:
    """The shipped files by name."""
    return {path.stem: path for path in sorted((_ROOT / folder).glob("*.toml"))}


def with_shipped_names(text: str) -> str:
    """With "shipped model stand" in place of that file's path, which says only where vibid is installed."""
    for folder, kind in _KINDS.items() if str(_ROOT) in text else ():
        for name, path in bundled(folder).items():
            text = re.sub(rf"{re.escape(str(path))}(?!\.?\w)", f"shipped {kind} {name}", text)
    return text
