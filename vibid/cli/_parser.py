"""The list of all commands, by task. Nothing heavy is imported here, so that --help is instant."""

import argparse
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, NoReturn, TypeAlias

from vibid._version import __version__
from vibid.core._errors import VibidError

# By name: the command's module in `commands`, or the commands of a family; and its summary.
_Commands: TypeAlias = "Mapping[str, tuple[str | _Commands, str]]"

_SPINDLE: _Commands = {
    "support": ("mechanics._bearings", "give the stiffness of a roller bearing, its seats and a pair"),
    "accuracy": ("mechanics._bearings", "predict the orbit and the vibration from the bearings' errors"),
    "preload": ("mechanics._bearings", "choose the preload for a pulsating axial load"),
    "line": ("mechanics._statics", "give a model's elastic line and reactions"),
    "formular": ("mechanics._statics", "give the compliance at any overhang of the tool, as a nomogram"),
    "span": ("mechanics._statics", "find the span that makes the nose stiffest"),
    "load-test": ("mechanics._statics", "fit a power law to a static load test"),
    "frequency": ("mechanics._statics", "give the quick frequency estimates beside the exact one"),
    "taper": ("mechanics._statics", "give a tool's taper as a damped hinge"),
    "torsion": ("mechanics._dynamics", "list a model's torsional modes"),
    "campbell": ("mechanics._dynamics", "give the whirl against speed, and the critical speeds"),
    "chatter": ("mechanics._dynamics", "give the chatter-free width of cut and the stability lobes"),
}
_ONE_MASS: _Commands = {
    "response": ("mechanics._lathe", "give m, h and c, and the frequency and step responses"),
    "reduce": ("mechanics._lathe", "reduce parts in series or in parallel to one spring and damper"),
    "inertia": ("mechanics._lathe", "reduce a sliding mass to the shaft that drives it"),
}
_LATHE: _Commands = {
    "cutting-test": ("mechanics._lathe", "give the machine's stiffness from a bar turned at two overhangs"),
    "centre": ("mechanics._lathe", "find the tool post's centre of stiffness"),
    "overhang": ("mechanics._lathe", "find the overhang that sends the cutting force through that centre"),
}
_BY_TASK: Mapping[str, _Commands] = {
    "Getting started": {
        "demo": ("_identify", "run the main job on a synthetic recording"),
        "synth": ("_synth", "write synthetic recordings with their truth"),
        "verify": ("_synth", "test this installation against answers in closed form"),
    },
    "Recordings": {
        "info": ("recordings._files", "list a recording's channels and their health"),
        "plot": ("recordings._plot", "draw the waveforms, the spectrum and a spectrogram"),
        "view": ("recordings._view", "look through recordings in the browser"),
        "convert": ("recordings._files", "write a recording as CSV, TDMS, WAV, UFF or Parquet"),
        "integrate": ("recordings._files", "integrate to velocity or displacement"),
        "spectrum": ("recordings._spectrum", "give the spectrum's peaks and the RMS"),
    },
    "Inferring the tip": {
        "identify": ("_identify", "infer the target's vibration from sensors elsewhere"),
        "measure": ("_measure", "measure W in a run with a sensor on the target"),
        "sensors": ("_sensors", "rank the places for a sensor by the expected error"),
    },
    "Models": {
        "modes": ("_models", "list a model's natural frequencies and damping"),
        "transfer": ("_models", "tabulate a model's receptances and W"),
        "draw": ("_models", "draw a model to scale, with its mode shapes"),
        "calibrate": ("_calibrate", "fit a model to tap tests, and write it with narrower tolerances"),
    },
    "Tap tests and static tests": {
        "decay": ("_decay", "fit natural frequencies and decrements to a tap test's response"),
        "frf": ("_frf", "estimate an FRF from force and response, or read one, and fit its modes"),
        "hysteresis": ("_hysteresis", "give stiffness and decrement from a load-deflection loop"),
    },
    "Acceptance and diagnosis": {
        "check": ("acceptance._check", "judge recordings by an acceptance spec"),
        "learn": ("acceptance._learn", "write an acceptance spec from the recordings of good units"),
        "watch": ("acceptance._watch", "judge each recording of a folder as it arrives"),
        "history": ("acceptance._history", "give a serial's tests, or a line's yield, drift and capability"),
        "diagnose": ("_diagnose", "find the speed, and name the peaks and any bearing fault"),
        "envelope": ("_diagnose", "give the peaks of a band's envelope"),
        "runup": ("_runup", "give a run-up's orders and critical speeds, and the tip's orders"),
        "balance": ("_balance", "find the masses that balance a rotor"),
    },
    "Mechanics": {
        "bearing": ("mechanics._bearings", "give a ball bearing's stiffness and orders"),
        "spindle": (_SPINDLE, "statics, running accuracy, whirl, chatter and preload"),
        "one-mass": (_ONE_MASS, "the one-mass model, and reducing a machine to it"),
        "lathe": (_LATHE, "the cutting test, and the centre of stiffness"),
    },
}
_LAST_WORDS = "Exit codes: 0 done or passed, 1 failed, 2 bad input or usage, 3 inconclusive.\nTry: vibid demo"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise VibidError(f"{message.rstrip('.')}. See {self.prog} --help.")


def build_parser(arguments: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """With `arguments`, only the commands that they name get their options, which starts sooner."""
    # argparse has no headings among commands, so their list is written here.
    tasks = (
        "\n".join([f"{task}:", *(f"  {name:12}{summary}" for name, (_, summary) in commands.items())])
        for task, commands in _BY_TASK.items()
    )
    parser = _Parser(
        prog="vibid",
        description="Vibration measurements on machine-tool spindles.",
        epilog="\n\n".join([*tasks, _LAST_WORDS]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vibid {__version__}")
    _add(parser, {name: one for commands in _BY_TASK.values() for name, one in commands.items()}, "", arguments)
    return parser


def _add(parent: argparse.ArgumentParser, commands: _Commands, family: str, arguments: Sequence[str] | None) -> None:
    hint = None if family else "one of those below; vibid COMMAND --help gives its options"
    parsers = parent.add_subparsers(metavar="COMMAND", required=True, help=hint)
    for name, (home, summary) in commands.items():
        listed: dict[str, Any] = {"help": summary} if family else {}
        # Without abbreviations, a new option can never break an old script.
        parser = parsers.add_parser(name, description=summary, allow_abbrev=False, **listed)
        if arguments is not None and name not in arguments:
            continue
        if not isinstance(home, str):
            _add(parser, home, f"{name} ", arguments)
            continue
        module, stem = import_module(f"vibid.cli.commands.{home}"), name.replace("-", "_")
        parser.set_defaults(command=family + name, run=getattr(module, f"run_{stem}"))
        parser.add_argument("--json", action="store_true", help="print one JSON object, in SI units")
        if add_options := getattr(module, f"options_of_{stem}", None):
            add_options(parser)
