import numpy as np
import pytest

import vibid
from tests.support import RATE, struck, times, write_tdms

SENSITIVITY = "100 mV/g"
ODD_NAME = '<img src=x onerror="document.title=1"> $$a$$ um'
MASK = '[[limits]]\nname = "quiet"\nmetric = "mask"\nresolution = 2\nmax = [[20, "4 mm/s"], [2000, "1 mm/s"]]\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Synthetic recordings in volts, at 100 mV/g."""
    folder, random = tmp_path_factory.mktemp("bench") / "day 1", np.random.default_rng(0)
    folder.mkdir()
    t = times(4)
    steady = 0.1 * np.sin(2 * np.pi * np.where(t < 2, 120, 310) * t) + 0.001 * random.standard_normal(len(t))
    steady += 0.02 * (1 + 0.5 * np.cos(2 * np.pi * 87 * t)) * np.sin(2 * np.pi * 4000 * t)
    write_tdms(folder / "b.tdms", 2 * steady)
    steady[77_777] = 0.9
    write_tdms(folder / "a.tdms", steady)
    ringing = struck(times(0.5), 2000)[1]
    write_tdms(folder / "hit.tdms", ringing / 3000 + 1e-4 * random.standard_normal(len(ringing)))
    np.savetxt(folder / "bare.csv", steady[:RATE], header=ODD_NAME.replace('"', "'").replace(" ", "_"), comments="")
    write_tdms(folder / "odd.tdms", steady[:RATE].clip(-0.08, 0.08), name=ODD_NAME)
    (folder / "broken.tdms").write_bytes(b"no recording")
    (folder / "mask.toml").write_text(MASK)
    write_tdms(folder.parent / "secret.tdms", steady[:RATE])
    return folder


@pytest.fixture(scope="module")
def viewer(folder):
    with vibid.view(folder, sensitivity=SENSITIVITY, browser=False) as running:
        yield running
