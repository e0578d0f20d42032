"""Where other people's recordings and the reference tables are."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("VIBID_SHARED") or Path(__file__).resolve().parents[2] / "shared")
