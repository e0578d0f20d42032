import base64
import re

import numpy as np
import pytest

import vibid
from tests.support import RATE, ROOT, times, tones


def test_the_demo_says_it_is_synthetic_and_meets_its_truth(cli, tmp_path):
    found = cli("demo", "-o", tmp_path, "--json").json
    page = (tmp_path / "report.html").read_text("utf-8")
    estimate, truth = (
        np.loadtxt(tmp_path / f"{n}.csv", delimiter=",", skiprows=1) for n in ("target", "synthetic_truth")
    )
    assert np.std(estimate[:, 1] - truth[:, 1]) < 0.02 * np.std(truth[:, 1])
    assert found["synthetic"] and "synthetic" in found["warnings"][0] and "synthetic truth" in page
    assert "synthetic" in vibid.read(tmp_path / "synthetic_housing.tdms").warnings[0]
    images = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert len(images) == page.count("src=") == 6 and "href=" not in page
    assert all(base64.b64decode(image).startswith(b"\x89PNG") for image in images)
    assert all(word in page for word in ("431.69", "mandrel", "20 to 2000 Hz", "10 mV/g", "Untrusted bands: 4"))


def test_users_text_stays_text(model_from, tmp_path):
    name = r"<script>$\\frac{$ 軸"
    text = (ROOT / "models" / "stand.toml").read_text()
    model = model_from(text.replace("bodies.mandrel", f'bodies."{name}"').replace('"mandrel"', f'"{name}"'))
    signal = vibid.Signal(tones(times(0.5), [300], [1]), RATE, "g", name="<b>{{ 6 * 7 }}</b>")
    vibid.write_report(vibid.identify(signal, model, band=(100, 1000)), tmp_path / "r.html", recording="<i>.csv")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert not re.search("<script|<b>|<i>", page)
    assert "&lt;b&gt;{{ 6 * 7 }}" in page and "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("values", "band"),
    [(np.zeros(3000), None), (np.sin(np.arange(64.0)), None), (np.sin(np.arange(9000.0)), (4070, 4071))],
)
def test_a_dead_short_or_narrow_result_still_gets_its_report(stand, tmp_path, values, band):
    vibid.write_report(vibid.identify(vibid.Signal(values, RATE, "g"), stand, band=band), tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text("utf-8").count("<img") == 6
