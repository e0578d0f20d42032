"""One request of the page: its form, read field by field, so that a slip spoils only the views that need that field."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from vibid.acceptance.spec._settings import Settings
from vibid.acquisition._sensors import only_sensor
from vibid.core._errors import ChannelError, SpecError, VibidError
from vibid.core._files import stamp_of
from vibid.core._signal import Signal
from vibid.core._toml import beside, load, locate
from vibid.models.description._model import Model
from vibid.viewer._choices import READING, Option, Source, Span, Stretch, number, pair, span, whole_number
from vibid.viewer._results import Results, Route
from vibid.viewer._shelf import Shelf

_USUAL_PEAKS = 20  # as the commands have it


def missing(signal: Signal) -> dict[str, str]:
    """The form's fields that this channel needs, each with what to say."""
    needs = {
        "rate": (not signal.sample_rate, "The sample rate is not known. Enter it on the left."),
        "unit": (not signal.quantity, "The unit is not known. Enter it on the left, such as g or V."),
        "sensitivity": (signal.quantity == "voltage", "These are volts. Enter the sensor's sensitivity on the left."),
    }
    return {key: words for key, (is_needed, words) in needs.items() if is_needed}


class Request:
    def __init__(self, form: Mapping[str, str], shelf: Shelf, results: Results) -> None:
        # Names are taken as they are, and what is typed without the spaces around it.
        self.form = {key: text if "channel" in key or "file" in key else text.strip() for key, text in form.items()}
        self._shelf, self.results = shelf, results
        self.quantity, self.window = self.form.get("quantity") or None, self.form.get("window") or "auto"
        self.log_x, self.log_y = "log_x" in form, "log_y" in form

    def typed(self, *keys: str) -> dict[str, Option]:
        """As options of a command."""
        special: dict[str, Option] = {"band": self.band_text, "resolution": self._resolution}
        return {key: special.get(key, self.form.get(key)) for key in keys}

    def hertz(self, key: str) -> float | None:
        return number(self.form.get(key), "Hz", f"The {key}")

    @property
    def band_text(self) -> tuple[str, str] | None:
        return pair(self.form, "low", "high", "The band")

    @property
    def band(self) -> Span | None:
        return span(self.band_text, "Hz", "The band")

    @property
    def envelope_band_text(self) -> tuple[str, str] | None:
        return pair(self.form, "envelope_low", "envelope_high", "The envelope's band")

    @property
    def envelope_band(self) -> Span | None:
        return span(self.envelope_band_text, "Hz", "The envelope's band")

    @property
    def peaks(self) -> int:
        count = whole_number(self.form.get("peaks"), "The number of peaks")
        return _USUAL_PEAKS if count is None else count

    @property
    def resolution_hz(self) -> float | None:
        return number(self._resolution, "Hz", "The resolution")

    @property
    def _resolution(self) -> str | None:
        """By default that of the spec's mask, since the height of noise depends on it."""
        limits = self.spec.limits if self.spec else ()
        stated = (repr(one.resolution) for one in limits if one.resolution and not one.target)
        return self.form.get("resolution") or next(stated, None)

    @cached_property
    def _spec_path(self) -> Path | None:
        name = self.form.get("spec")
        return locate(self._shelf.argument("spec", name), "specs", "spec") if name else None

    @cached_property
    def spec(self) -> Settings | None:
        return load(self._spec_path, Settings, SpecError) if self._spec_path else None

    def source(self, key: str = "file") -> Source:
        """Read as the form says, and where that is silent, as the spec does."""
        if not self.form.get(key):
            raise VibidError("there is no recording here. Copy one into the folder, and load this page again.")
        reading: dict[str, str | None] = {name: self.form.get(name) or None for name in READING}
        reading["chain"] = reading["chain"] and self._shelf.argument("chain", reading["chain"])
        if (spec := self.spec) and self._spec_path:
            stated = {name: getattr(spec, name) for name in READING}
            stated["chain"] = spec.chain and beside(spec.chain, self._spec_path)
            reading |= {name: str(value) for name, value in stated.items() if value and not reading[name]}
        return Source.of(self._shelf.argument("file", self.form[key]), reading)

    def channel(self, source: Source, wanted: str | None) -> str:
        """The wanted one if the file has it; else the only sensor, or the first channel with samples."""
        recording = self.results.recording(source)
        with suppress(ChannelError):
            return recording[wanted].name if wanted else only_sensor(recording).name
        return next(signal.name for signal in recording.channels if len(signal))

    def stretch(self, *, whole: bool = False) -> Stretch:
        source, time = self.source(), None if whole else pair(self.form, "start", "stop", "The stretch")
        wanted = self.form.get("channel") or (self.spec.channel if self.spec else None)
        return Stretch(source, self.channel(source, wanted), time)

    def second(self, *, whole: bool = False) -> Stretch | None:
        """Between the same times if it lasts that long, and else whole."""
        if not self.form.get("second_file"):
            return None
        first, source = self.stretch(whole=whole), self.source("second_file")
        second = Stretch(source, self.channel(source, self.form.get("second_channel") or first.channel), first.time)
        with suppress(VibidError):
            if len(self.results.signal(second)) >= len(self.results.signal(first)) or not first.time:
                return second
        return Stretch(source, second.channel)

    def route(self) -> Route:
        if not self.form.get("model"):
            raise VibidError("the tip is inferred through a model of the spindle. Choose one under Model.")
        name = self._shelf.argument("model", self.form["model"])
        measured, source, target = (self.form.get(key) or None for key in ("measured", "source", "target"))
        return Route(name, stamp_of(Path(name)), measured, source, target, self.hertz("speed"))

    def options(self) -> dict[str, object]:
        """What the form's lists offer for these files and this model. The views say what is wrong with any of them."""
        found: dict[str, object] = {}
        for key, chosen in (("channel", self.stretch), ("second_channel", self.second)):
            found[key] = {"names": [], "chosen": ""}
            with suppress(VibidError):
                if stretch := chosen(whole=True):
                    found[key] = {"names": list(self.results.recording(stretch.source)), "chosen": stretch.channel}
        points, links, lacking = list[str](), list[str](), list[str]()
        with suppress(VibidError):
            route = self.route()
            if isinstance(model := self.results.model(route.model, route.stamp), Model):
                points, links = list(model.points), list(model.links)
        with suppress(VibidError):
            lacking = list(missing(self.results.signal(self.stretch(whole=True))))
        for key, names in (("measured", points), ("target", points), ("source", points + links)):
            found[key] = {"names": ["", *names], "chosen": self.form.get(key) if self.form.get(key) in names else ""}
        return {"lists": found, "missing": lacking}
