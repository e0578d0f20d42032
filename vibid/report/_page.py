"""An identification as one self-contained HTML page."""

from importlib.resources import files
from pathlib import Path

import jinja2

from vibid import _display
from vibid._files import PathLike, replacing
from vibid._version import __version__
from vibid.identification._identify import Identification
from vibid.report import _plots
from vibid.synthesis._demo import Demo

_DETAIL_CYCLES = 6


def write_report(result: Identification, path: PathLike, *, recording: str = "") -> None:
    """Write the HTML report, which needs no other file and no network. `recording` names the input in it."""
    write_page(result, Path(path), recording, None)


def write_page(result: Identification, path: Path, recording: str, demo: Demo | None) -> None:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"figure": _display.figure, "level": _display.level, "span": _display.span_hz}
    template = environment.from_string(files("vibid.report").joinpath("_page.html").read_text("utf-8"))
    detail_s = _DETAIL_CYCLES / (result.peaks[0].frequency_hz if result.peaks else result.band_hz[0])
    housing = result.record_spectrum
    plots = {
        "record": _plots.waveform(result.record, is_target=False, detail_s=detail_s),
        "record_spectrum": _plots.spectrum(housing, housing.peaks, is_target=False),
        "receptances": _plots.receptances(result),
        "w": _plots.coefficient(result),
        "target": _plots.waveform(
            result.waveform, is_target=True, detail_s=detail_s, truth=demo.truth if demo else None
        ),
        "target_spectrum": _plots.spectrum(
            result.spectrum, result.peaks, is_target=True, untrusted=result.untrusted_bands_hz
        ),
    }
    page = template.render(result=result, recording=recording, demo=demo, plots=plots, version=__version__)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
