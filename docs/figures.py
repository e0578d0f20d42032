"""Draws the manual's pictures into docs/pictures, from vibid's public interface and synthetic data.

    python docs/figures.py            all of them
    python docs/figures.py orbit      only those named

The pictures of pages are screenshots, so they need the tests' browser. VIBID_BROWSER says where that is.
"""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, NullFormatter
from PIL import Image

import vibid

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.browser import Page, chromium

FOLDER = Path(__file__).resolve().parent / "pictures"
BLUE, ORANGE, GREEN, RED, AMBER, GREY = "#1f5f99", "#c2410c", "#2e7d32", "#b91c1c", "#f5d76e", "#6b7280"
G, MICRO = 9.80665, 1e-6
STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.prop_cycle": plt.cycler(color=[BLUE, ORANGE, GREEN, GREY]),
    "grid.color": "#e5e7eb",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
}
PICTURES = {}


def picture(draw):
    PICTURES[draw.__name__.replace("_", "-")] = draw
    return draw


def panels(rows=1, columns=1, height=3.4, **options):
    return plt.subplots(rows, columns, figsize=(8.4, height), layout="constrained", **options)


def note(axes, text, at, where, colour="black", **options):
    arrow = {"arrowstyle": "->", "color": colour}
    axes.annotate(text, at, where, color=colour, arrowprops=arrow, ha="center", va="center", **options)


def plain_ticks(*scales):
    for scale in scales:
        scale.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        scale.set_minor_formatter(NullFormatter())


def recording(recipe, sensitivity="100 mV/g"):
    return vibid.read(vibid.synthesize(recipe, f"{Path(recipe).stem}.tdms").path, sensitivity=sensitivity)


def tap_frfs():
    """The FRFs of the recipe `tap`: to the housing, and to the tip."""
    channels = recording("tap", "10 mV/g")
    force = vibid.read("tap.tdms", sensitivity="22.5 mV/N")["ai2"]
    return [vibid.frf(force, channels[name], band=(100, 3000)) for name in ("ai0", "ai1")]


def tutorial_model():
    """The model that the page on modelling spells out."""
    page = (FOLDER.parent / "how-to" / "modelling.md").read_text("utf-8")
    Path("spindle.toml").write_text(page.split("```toml\n")[1].split("```")[0], "utf-8")
    return vibid.load_model("spindle.toml")


def sketch_spindle(axes):
    """The shipped grinding-head in mm, with its bearings and clamps."""

    def box(x, y, width, height, colour):
        axes.add_patch(Rectangle((x, y), width, height, facecolor=colour, edgecolor="#374151", linewidth=0.8))

    model = vibid.load_model("grinding-head")
    x = 0.0
    for segment in model.bodies["spindle"].segments:
        length, diameter = segment.length * 1e3, segment.outer_diameter * 1e3
        box(x, -diameter / 2, length, diameter, "#d1d5db")
        x += length
    start = (model.points["journal1"].x - model.points["seat1"].x) * 1e3
    for y in (27.5, -42.5):
        box(start, y, 250, 15, "#bcd3e8")
    for number in "1234":
        for y in (21.5, -21.5):
            axes.add_patch(plt.Circle((model.points[f"journal{number}"].x * 1e3, y), 5.6, fc="white", ec="#374151"))
    for foot in ("foot1", "foot2"):
        box(start + model.points[foot].x * 1e3 - 10, -54, 20, 11.5, GREY)
    axes.plot([110, 280], [-54, -54], color="black")
    box(91, 42.5, 12, 14, BLUE)
    axes.plot(0, 0, "o", color=ORANGE, markersize=9)
    note(axes, "tip (the target):\nno sensor here", (-1, -4), (-5, -45), ORANGE)
    note(axes, "accelerometer (the measured point)", (104, 52), (205, 68), BLUE)
    note(axes, "front bearings", (97, -24), (75, -62))
    note(axes, "rear bearings", (290, -24), (322, -62))
    note(axes, "× W", (0, 6), (48, 56), ORANGE, fontsize=13, fontweight="bold")
    axes.plot([63, 89], [55, 51], color=ORANGE, linewidth=1)
    for text, at in (("shaft", (195, 0)), ("housing", (195, 35)), ("clamps", (195, -49))):
        axes.text(*at, text, ha="center", va="center")
    axes.set(xlim=(-50, 360), ylim=(-72, 78), aspect="equal")
    axes.axis("off")


@picture
def overview():
    figure, axes = plt.subplot_mosaic("aa;bc", figsize=(8.4, 4.6), height_ratios=(3, 2), layout="constrained")
    sketch_spindle(axes["a"])
    run, band = recording("grinding"), (50, 1000)
    tip = vibid.identify(run["ai0"], vibid.load_model("grinding-head"), band=band, source="tip").waveform
    truth = vibid.integrate(run["ai1"], "displacement", band=band)
    for name, signal, unit, style in (
        ("b", run["ai0"], G, {"color": BLUE}),
        ("c", tip, MICRO, {"color": ORANGE, "linewidth": 2.2}),
        ("c", truth, MICRO, {"color": "black", "linestyle": "--", "linewidth": 0.9}),
    ):
        part = signal.between(1, 1.03)
        axes[name].plot(np.arange(len(part.values)) / part.sample_rate * 1e3, part.values / unit, **style)
    axes["b"].set(title="You measure the housing", xlabel="time (ms)", ylabel="acceleration (g)")
    axes["c"].set(title="vibid infers the tip (dashed: the truth)", xlabel="time (ms)", ylabel="displacement (µm)")
    return figure


@picture
def spindle():
    figure, axes = panels(height=3.2)
    sketch_spindle(axes)
    return figure


@picture
def spectrum():
    result = vibid.spectrum(recording("grinding")["ai0"], quantity="velocity", band=(20, 1000))
    figure, axes = panels()
    axes.semilogy(result.frequencies_hz, result.amplitude * 1e3, linewidth=0.7)
    for peak in result.peaks[:3]:
        label = f"order {peak.frequency_hz / (7000 / 60):.0f}\n{peak.frequency_hz:.1f} Hz"
        axes.text(peak.frequency_hz, peak.amplitude * 1.4e3, label, ha="center")
    axes.set(xlim=(20, 1000), ylim=(1e-6, 3), xlabel="frequency (Hz)", ylabel="housing's velocity (mm/s)")
    return figure


@picture
def transfer():
    model, frequencies = vibid.load_model("grinding-head"), np.linspace(20, 3000, 1500)
    at_tip, in_bearing = (vibid.transfer(model, frequencies, source=source) for source in ("tip", "bearing1"))
    figure, (top, bottom) = panels(2, height=5.2, sharex=True)
    top.semilogy(frequencies, abs(at_tip.target_receptance) / MICRO, color=ORANGE, label="tip")
    top.semilogy(frequencies, abs(at_tip.measured_receptance) / MICRO, color=BLUE, label="housing")
    top.set(title="How far each point moves when 1 N shakes the tip", ylabel="motion (µm/N)")
    bottom.semilogy(frequencies, abs(at_tip.w), color="black", label="force at the tip")
    bottom.semilogy(frequencies, abs(in_bearing.w), "--", color=GREEN, label="force in the front bearing")
    bottom.set(title="W is the tip's motion divided by the housing's", xlabel="frequency (Hz)", ylabel="|W|")
    for axes in (top, bottom):
        axes.legend(loc="upper right", ncols=2)
        plain_ticks(axes.yaxis)
    return figure


@picture
def trusted_bands():
    model = vibid.load_model("stand")
    result = vibid.identify(recording("stand")["ai0"], model, band=(20, 2000), source="journal1", exact=True)
    figure, (top, bottom) = panels(2, height=5.2, sharex=True)
    frequencies = np.linspace(20, 1400, 1400)
    top.semilogy(frequencies, abs(vibid.transfer(model, frequencies, source="journal1").w), color="black")
    top.set(title="Where the housing stands nearly still, W is large", ylabel="|W|")
    plain_ticks(top.yaxis)
    bottom.semilogy(result.spectrum.frequencies_hz, result.spectrum.amplitude / MICRO, color=ORANGE, linewidth=0.6)
    for peak in result.peaks:
        if peak.trusted:
            bottom.plot(peak.frequency_hz, peak.amplitude / MICRO, "o", color=GREEN)
            bottom.text(peak.frequency_hz + 14, peak.amplitude / MICRO, "trusted", color=GREEN, va="center")
    for low, high in result.untrusted_bands_hz:
        for axes in (top, bottom):
            axes.axvspan(low, high, color=AMBER, alpha=0.6, linewidth=0)
    bottom.legend([Rectangle((0, 0), 1, 1, color=AMBER, alpha=0.6)], ["untrusted band"], loc=(0.53, 0.83))
    bottom.set(title="There it would magnify the noise, so the band is marked", xlim=(20, 1400), ylim=(1e-7, 30))
    bottom.set(xlabel="frequency (Hz)", ylabel="inferred tip (µm)")
    return figure


@picture
def taps():
    rate = 25600
    times = np.arange(rate // 2) / rate

    def ring(start):
        since = np.maximum(times - start, 0)
        return 10 * np.exp(-0.1 * 305 * since) * np.sin(2 * np.pi * 305 * since)

    noise = np.random.default_rng(0).normal(0, 0.01, times.size)
    cases = {
        "Good: one clean hit": ring(0.01) + noise,
        "Bad: the hammer bounced": ring(0.01) + 0.7 * ring(0.03) + noise,
        "Bad: the signal clipped": np.clip(ring(0.01) + noise, -5, 5),
    }
    figure, row = panels(1, 3, height=3.1, sharey=True)
    for axes, (title, values) in zip(row, cases.items(), strict=True):
        hit = vibid.fit_decay(vibid.Signal(values, sample_rate=rate)).hits[0]
        flags = [flag for flag in ("double", "clipped") if getattr(hit, flag)]
        axes.plot(times * 1e3, values, color=RED if flags else GREEN, linewidth=0.7)
        axes.axvspan(hit.start_s * 1e3, 120, color=BLUE, alpha=0.1, linewidth=0)
        axes.text(117, -11.5, "fitted part", ha="right", color=BLUE)
        axes.text(117, 11, f"flagged: {', '.join(flags)}" if flags else "not flagged", ha="right")
        axes.set(title=title, xlim=(0, 120), ylim=(-12.5, 13), xlabel="time (ms)")
    row[0].set_ylabel("acceleration (g)")
    return figure


@picture
def frf():
    result = tap_frfs()[1]
    figure, (top, bottom) = panels(2, height=4.2, sharex=True, height_ratios=(3, 1))
    top.semilogy(result.frequencies_hz, abs(result.h1) / MICRO, color="#9dbfdd", linewidth=4, label="from three hits")
    top.semilogy(result.frequencies_hz, abs(result.fitted) / MICRO, color=ORANGE, label="fitted modes")
    for mode in result.modes:
        height = np.interp(mode.frequency_hz, result.frequencies_hz, abs(result.h1)) / MICRO
        top.text(mode.frequency_hz + 10, height * 1.15, f"{mode.frequency_hz:.0f} Hz")
    top.set(ylabel="receptance (µm/N)", ymargin=0.15)
    plain_ticks(top.yaxis)
    top.legend()
    bottom.plot(result.frequencies_hz, result.coherence)
    bottom.set(xlabel="frequency (Hz)", ylabel="coherence", ylim=(0, 1.1))
    return figure


@picture
def hysteresis():
    load = np.array([0, 100, 200, 300, 400, 300, 200, 100, 0])
    loop = vibid.hysteresis(load, [0, 20, 41, 62, 83, 66, 47, 26, 3])
    figure, axes = panels()
    axes.fill(loop.deflection, loop.load, color=AMBER, label="loop area: the energy lost in a cycle")
    axes.plot(loop.deflection[:5], loop.load[:5], "o-", label="loading")
    axes.plot(loop.deflection[4:], loop.load[4:], "s-", label="unloading")
    axes.set(xlabel="deflection (µm)", ylabel="load (kgf)")
    axes.legend()
    return figure


@picture
def model():
    plt.rcdefaults()  # the picture shows what a user gets
    vibid.draw_model(tutorial_model(), "model.png", mode_count=2)
    with Image.open("model.png") as image:
        return image.resize((900, image.height * 900 // image.width), Image.Resampling.LANCZOS)


@picture
def calibration():
    taps = [vibid.Tap(one, "tip", point) for one, point in zip(tap_frfs(), ("seat1", "tip"), strict=True)]
    curve = vibid.calibrate(tutorial_model(), taps, band=(100, 3000)).curves[1]
    figure, axes = panels()
    axes.semilogy(curve.frequencies_hz, abs(curve.measured) / MICRO, color="#9dbfdd", linewidth=4, label="tap test")
    axes.semilogy(curve.frequencies_hz, abs(curve.before) / MICRO, "--", color=GREY, label="model before")
    axes.semilogy(curve.frequencies_hz, abs(curve.after) / MICRO, color=ORANGE, label="model after")
    axes.set(xlabel="frequency (Hz)", ylabel="tip's receptance (µm/N)")
    plain_ticks(axes.yaxis)
    axes.legend()
    return figure


@picture
def verdicts():
    """A sketch of the rule; its numbers stand for no record."""
    figure, axes = panels(height=2.3)
    cases = (("pass", 0.7, GREEN), ("inconclusive", 1.05, "#b45309"), ("fail", 1.45, RED))
    for row, (_, value, colour) in enumerate(cases):
        axes.errorbar(value, row, xerr=0.15, fmt="o", color=colour, capsize=5, linewidth=2)
    axes.axvline(1.1, color="black")
    axes.axvspan(1.1, 1.8, color=RED, alpha=0.07)
    axes.text(1.11, -0.3, "the limit: max = 1.1 mm/s")
    axes.set_yticks(range(3), [name for name, *_ in cases])
    axes.set(xlim=(0.4, 1.8), ylim=(2.6, -0.6), xlabel="RMS velocity with its 95 % interval (mm/s)")
    return figure


@picture
def control_chart():
    spec, random = vibid.load_spec("motor-spindle"), np.random.default_rng(4)
    tone = np.sqrt(2) * np.sin(2 * np.pi * 117.3 * np.arange(8192) / 4096)
    for unit in range(200):
        level = 0.45 * random.lognormal(0.3 * (unit >= 140), 0.2) * (3 if unit == 60 else 1)
        vibid.check(spec, vibid.Signal(level * tone, 4096, "mm/s"), serial=str(unit), history="line.sqlite")
    figure, axes = panels(height=2.8)
    vibid.history("line.sqlite").charts[0].plot(axes)
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set(xlabel="synthetic units, in the order of testing", ylabel="RMS velocity (mm/s)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6)
    return figure


@picture
def plot():
    vibid.synthesize("run-up", "run.tdms")
    command = ["plot", "run.tdms", "--channel", "ai0", "--sensitivity", "100 mV/g", "--band", "20", "1000"]
    subprocess.run([sys.executable, "-m", "vibid", *command, "-o", "run.png"], check=True, capture_output=True)
    with Image.open("run.png") as image:
        return image.resize((880, 880 * image.height // image.width), Image.Resampling.LANCZOS)


@picture
def viewer():
    vibid.synthesize("bearing", "bearing.tdms")
    with chromium() as browser, vibid.view("bearing.tdms", sensitivity="100 mV/g", browser=False) as running:
        page = Page(browser, running.url)
        page.fill(view="envelope", start="0.1", stop="0.4", envelope_low="4000", envelope_high="8000", speed="7000 rpm")
        page.fill(balls="13", ball_diameter="6.747 mm", pitch_diameter="42.5 mm", contact_angle="15 deg")
        scratch = f"{Path.cwd().resolve()}{os.sep}"
        page.tab.locator("code").evaluate_all(
            "(all, folder) => all.forEach(one => one.textContent = one.textContent.replace(folder, ''))", scratch
        )
        return Image.open(io.BytesIO(page.tab.screenshot()))


@picture
def learnt_mask():
    random, t = np.random.default_rng(1), np.arange(8192) / 8192

    def unit(extra):
        speed = 117 * random.normal(1, 0.004)
        sizes = np.array([1, 0.4, 0.2, 0.1, 0.03, extra]) * random.lognormal(0, 0.2, 6)
        tones = np.sin(2 * np.pi * np.outer([speed, 2 * speed, 3 * speed, 4 * speed, 50, 843], t))
        return vibid.Signal(sizes @ tones + random.normal(0, 0.05, len(t)), 8192, "m/s^2")

    figure, axes = panels()
    vibid.learn([*(unit(0) for _ in range(30)), unit(0.1)], speed=117).plot(axes)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
    return figure


def screenshot(page, width, height):
    with chromium() as browser:
        tab = browser.new_page(viewport={"width": width, "height": height})
        tab.goto(Path(page).resolve().as_uri())
        return Image.open(io.BytesIO(tab.screenshot()))


@picture
def report():
    plt.rcdefaults()  # the picture shows what a user gets
    units = vibid.synthesize_batch("production", "units", 4, faulty=1)
    faulty = next(unit.path for unit in units if unit.condition != "good")
    vibid.write_report(vibid.check_batch("production", [faulty]), "report.html")
    return screenshot("report.html", 1000, 735)


@picture
def screen():
    units = vibid.synthesize_batch("production", "line", 7, faulty=1, corrupt=1)
    os.utime(next(unit.path for unit in units if unit.condition == "unbalance"))  # so that it comes last
    stop, judged = threading.Event(), threading.Semaphore(0)
    options = {"output": "station", "station": "bench 1", "serial_pattern": "_([0-9]+)", "stop": stop}
    with ThreadPoolExecutor() as pool:
        pool.submit(vibid.watch, "production", "line", on_unit=lambda unit: judged.release(), **options)
        try:
            assert all(judged.acquire(timeout=100) for _ in units)
            stop.wait(1)
            page = Path("station/index.html").read_text("utf-8")
        finally:
            stop.set()
    Path("still.html").write_text(page.replace('"refresh"', '""').partition("<script>")[0], encoding="utf-8")
    return screenshot("still.html", 1000, 700)


@picture
def envelope():
    signal = recording("bearing")["ai0"]
    result = vibid.envelope(signal, (4000, 8000))
    figure, (top, bottom) = panels(2, height=4.8)
    for one, label, width in ((signal, "record", 0.6), (result.waveform, "envelope", 1.4)):
        top.plot(one.times_s * 1e3, one.values / G, label=label, linewidth=width)
    top.set(title="Each ball that meets the damage makes the housing ring", xlim=(100, 120), ymargin=0.25)
    top.set(xlabel="time (ms)", ylabel="acceleration (g)")
    top.legend(loc="upper right", ncols=2)
    bottom.plot(result.spectrum.frequencies_hz, result.spectrum.amplitude / G, color=ORANGE)
    for rate, text in ((7000 / 60, "shaft"), (7000 / 60 * 7.497, "inner race's rate")):
        peak = min(result.peaks, key=lambda one: abs(one.frequency_hz - rate))
        bottom.text(peak.frequency_hz, peak.amplitude / G * 1.05, text, ha="center")
    bottom.set(title="The envelope's spectrum shows how often that happens", xlim=(0, 3000), ylim=(0, 0.7))
    bottom.set(xlabel="frequency (Hz)", ylabel="amplitude (g)")
    return figure


@picture
def run_up():
    run = recording("run-up")
    result = vibid.run_up(run["ai0"], vibid.read("run-up.tdms")["ai1"])
    figure, (top, bottom) = panels(2, height=4.8, sharex=True, height_ratios=(3, 2))
    for track in result.tracks:
        top.plot(result.speeds_hz * 60, track.amplitude / G, label=f"order {track.order:g}")
        bottom.plot(result.speeds_hz * 60, track.phase_deg, ".", markersize=2.5)
    for one in sorted(result.critical_speeds, key=lambda one: one.amplitude)[-2:]:
        top.annotate(
            f"  {60 * one.speed_hz:.0f} rpm, Q = {one.amplification:.0f}", (60 * one.speed_hz, one.amplitude / G)
        )
    top.set(ylabel="housing's acceleration (g)", ylim=(0, 0.35))
    top.legend(loc="upper left")
    bottom.set(xlabel="speed (rpm)", ylabel="phase (deg)", yticks=range(-180, 181, 90))
    return figure


@picture
def run_up_polar():
    run = recording("run-up")
    result = vibid.run_up(run["ai0"], vibid.read("run-up.tdms")["ai1"], orders=[2])
    angles, radii = np.radians(result.tracks[0].phase_deg), result.tracks[0].amplitude / G
    figure, axes = panels(height=4.0, subplot_kw={"projection": "polar"})
    axes.plot(angles, radii, ".-", color=ORANGE)
    for at in radii.argmax() + np.array([-3, -1, 0, 1, 3]):
        words, side = f" {60 * result.speeds_hz[at]:.0f} ", "right" if at <= radii.argmax() else "left"
        axes.annotate(words, (angles[at], radii[at]), ha=side, va="bottom", fontsize=9)
    axes.set_thetagrids(range(0, 360, 90), ["0°", "90°", "180°", "-90°"])
    axes.set_rgrids([0.1, 0.2, 0.3], ["0.1 g", "0.2 g", "0.3 g"], angle=-80, color=GREY)
    axes.set_ylim(0, 0.4)
    return figure


@picture
def run_up_tip():
    page = (FOLDER.parent / "how-to" / "run-ups.md").read_text("utf-8")
    Path("head.toml").write_text(page.partition("```toml\n")[2].partition("```")[0], "utf-8")
    sensor, model = recording("head.toml", "10 mV/g")["ai0"], vibid.load_model("grinding-head")
    result = vibid.run_up(sensor, vibid.read("head.tdms")["ai1"], orders=[1, 2], model=model, source="tip")
    figure, (left, right) = panels(1, 2, height=3.8)
    rpm, diagram = 60 * result.speeds_hz, result.target.campbell
    for track, colour in zip(result.target.tracks, (BLUE, ORANGE), strict=True):
        left.fill_between(rpm, *(end / MICRO for end in track.amplitude_ci95), color=colour, alpha=0.15, linewidth=0)
        left.plot(rpm, track.amplitude / MICRO, ":", color=colour)
        left.plot(
            rpm, np.where(track.trusted, track.amplitude / MICRO, np.nan), color=colour, label=f"order {track.order:g}"
        )
        right.plot(
            60 * diagram.speeds_hz, track.order * diagram.speeds_hz, color=colour, label=f"order {track.order:g}"
        )
    for whirl in diagram.whirls:
        label = "the model's modes" if whirl is diagram.whirls[0] else None
        right.plot(60 * diagram.speeds_hz, whirl.frequencies_hz, color=GREY, label=label)
    marks = np.array([(60 * one.speed_hz, one.frequency_hz) for one in result.critical_speeds])
    right.plot(*marks.T, "D", color=RED, markerfacecolor="none", markersize=8, label="measured")
    left.set(xlabel="speed (rpm)", ylabel="tip's displacement (µm)", yscale="log", ylim=(0.03, 20))
    right.set(xlabel="speed (rpm)", ylabel="frequency (Hz)", ylim=(0, 1500), xticks=range(0, 30001, 10000))
    plain_ticks(left.yaxis)
    left.legend(loc="upper left")
    right.legend(loc=(0.02, 0.52), fontsize=9)
    return figure


@picture
def orbit():
    result = vibid.running_accuracy(vibid.load_model("grinding-head"), {"nose": 150})
    y, z = result.orbit.T / MICRO
    figure, (left, right) = panels(1, 2, height=3.6, width_ratios=(2, 3))
    left.plot(y, z, linewidth=0.4)
    left.set(title=f"The tip's orbit over {result.turns} turns", xlabel="y (µm)", ylabel="z (µm)", aspect="equal")
    turn = np.exp(1j * result.angles)
    rest = (y - 2 * (np.mean(y * turn.conj()) * turn).real).reshape(result.turns, -1)
    degrees = np.degrees(result.angles[: rest.shape[1]])
    right.plot(degrees, rest.T, color=BLUE, linewidth=0.4, alpha=0.4)
    right.plot(degrees, rest.mean(axis=0), color=ORANGE, linewidth=2.2, label="their mean: the synchronous error")
    right.plot([], color=BLUE, label="single turns: their spread is the asynchronous error")
    right.set(title="y without the once-a-turn motion", xlabel="shaft's angle (degrees)", ylabel="µm", ymargin=0.35)
    right.legend(loc="upper left", fontsize=9)
    return figure


@picture
def whirl():
    model, lines = vibid.load_model("grinding-head"), np.linspace(1000, 2200, 900)
    standing, turning = (vibid.transfer(model, lines, source="tip", speed=speed) for speed in (0, 1000))
    figure, axes = panels()
    axes.semilogy(lines, np.abs(standing.w), color=GREY, linestyle="--", label="standing")
    axes.semilogy(lines, np.abs(turning.w), color=ORANGE, label="forward whirl at 60,000 rpm")
    axes.semilogy(lines, np.abs(turning.backward.w), color=BLUE, label="backward whirl at 60,000 rpm")
    axes.set(xlabel="frequency (Hz)", ylabel="|W|: tip over housing", xmargin=0)
    plain_ticks(axes.yaxis)
    axes.legend()
    return figure


@picture
def tip_orbit():
    recording = vibid.read(vibid.synthesize("orbit", "run.tdms").path, sensitivity="100 mV/g")
    options = {"measured": ["seat1:y", "seat1:z"], "source": "tip", "band": (100, 2000), "tacho": recording["ai2"]}
    result = vibid.identify([recording["ai0"], recording["ai1"]], vibid.load_model("grinding-head"), **options)
    figure, (left, right) = panels(1, 2, height=4.3, sharex=True, sharey=True)
    orbit, turn = result.orbit, np.exp(2j * np.pi * np.linspace(0, 1, 200))
    left.plot(*(orbit.possible_paths[:, :, :210] / MICRO).transpose(1, 2, 0), color="0.8", linewidth=0.5)
    left.plot([], color="0.8", label="also possible")
    left.plot(*orbit.path / MICRO, color=ORANGE, linewidth=1.8, label="estimate")
    left.plot(*orbit.marks / MICRO, "o", color="black", label="tacho's mark")
    for peak, colour in zip(result.peaks, (ORANGE, BLUE), strict=False):
        forward = peak.ellipse.forward > peak.ellipse.backward
        circle = peak.amplitude / MICRO * (turn if forward else turn.conj())
        name = f"{peak.frequency_hz:.0f} Hz, {'forward' if forward else 'backward'}"
        right.plot(circle.real, circle.imag, color=colour, label=name)
        head, tail = ((one.real, one.imag) for one in circle[[27, 25]])
        right.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "mutation_scale": 18})
    for axes, title in ((left, "The tip's orbit"), (right, "Its two lines")):
        axes.set(title=title, xlabel="y (µm)", ylabel="z (µm)", aspect="equal")
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@picture
def campbell():
    result = vibid.campbell(vibid.load_model("sf68"), 200, orders=(1, 4), count=1)
    rpm = result.speeds_hz * 60
    figure, axes = panels()
    for whirl in result.whirls:
        style = {"color": BLUE} if whirl.direction == "forward" else {"color": GREEN, "linestyle": "--"}
        axes.plot(rpm, whirl.frequencies_hz, label=f"{whirl.direction} whirl" if whirl.mode == 1 else None, **style)
    for order in result.orders:
        axes.plot(rpm, order * result.speeds_hz, color=GREY)
        axes.text(rpm[-1] + 80, order * result.speeds_hz[-1], f"order {order:g}", va="center", color=GREY)
    critical = np.array([(one.speed_hz * 60, one.speed_hz * one.order) for one in result.critical_speeds])
    axes.plot(*critical.T, "o", color=RED, label="critical speed")
    axes.set(xlabel="speed (rpm)", ylabel="frequency (Hz)", xlim=(0, 13200))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@picture
def lobes():
    result = vibid.chatter(vibid.load_model("sf68"), 2e9)
    rpm, widths, limit = result.speeds_hz * 60, result.widths * 1e3, result.width_limit * 1e3
    figure, axes = panels()
    axes.plot(rpm, widths, label="limit of stability; above it the cut chatters")
    axes.fill_between(rpm, widths, color=GREEN, alpha=0.15, label="stable")
    axes.axhline(limit, color=ORANGE, linestyle="--", label="stable at any speed")
    axes.set(xlabel="speed (rpm)", ylabel="width of cut (mm)", xmargin=0, ylim=(0, None))
    axes.legend(loc="upper left")
    return figure


@picture
def balancing():
    plt.rcdefaults()  # the picture shows what a user gets
    trials = ["--trial", "235@94,58@68", "1.15 g", "0", "--trial", "185@115,77@104", "1.15 g", "0"]
    command = ["balance", "170@112,53@78", *trials, "--phase", "lead", "--holes", "12", "-o", "."]
    subprocess.run([sys.executable, "-m", "vibid", *command], check=True, capture_output=True)
    with Image.open("polar.png") as image:
        return image.copy()


def save(drawn, path):
    """Write a figure or an image with a small palette, which keeps it far below 100 kB."""
    if not isinstance(drawn, Image.Image):
        buffer = io.BytesIO()
        drawn.savefig(buffer, dpi=110)
        plt.close(drawn)
        drawn = Image.open(buffer)
    drawn.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)


def main(names):
    if unknown := set(names) - set(PICTURES):
        sys.exit(f"There is no picture {', '.join(sorted(unknown))}. Choose from {', '.join(PICTURES)}.")
    plt.switch_backend("agg")
    FOLDER.mkdir(exist_ok=True)
    for name in names or PICTURES:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), plt.rc_context(STYLE):
            save(PICTURES[name](), FOLDER / f"{name}.png")
        print(f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
