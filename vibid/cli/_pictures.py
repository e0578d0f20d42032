"""What -o does with a picture's name. The command sees no output, and the picture is written once it has run."""

import os
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

from vibid.cli._files import check_outputs
from vibid.cli._output import Output, Picture
from vibid.core._errors import VibidError
from vibid.report._kinds import PICTURE_SUFFIXES

ENDINGS = f"{', '.join(PICTURE_SUFFIXES[:-1])} or {PICTURE_SUFFIXES[-1]}"

_PAGES = (".html", ".htm")
_NOT_WRITTEN = (".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".eps", ".emf")


def _names_a_picture(text: str) -> bool:
    """A folder stays one, if it exists or is typed with a slash at its end."""
    suffix = Path(text).suffix.lower()
    is_folder = text.endswith(("/", "\\")) or os.path.isdir(text)  # noqa: PTH112, since Path raises for a long name
    return suffix in (*PICTURE_SUFFIXES, *_PAGES, *_NOT_WRITTEN) and not is_folder


def picture_path(text: str) -> Path:
    """The type of an option that takes any name but that of a picture which vibid cannot write."""
    if _names_a_picture(text) and Path(text).suffix.lower() in _NOT_WRITTEN:
        raise ArgumentTypeError(f"vibid writes no {Path(text).suffix} pictures. End the name in {ENDINGS}")
    return Path(text)


def no_picture(remedy: str) -> Callable[[str], Path]:
    """The type of an option that names a file of data."""

    def parse(text: str) -> Path:
        if _names_a_picture(text):
            raise ArgumentTypeError(f"{text} is a picture's name, and this writes data. {remedy}")
        return Path(text)

    return parse


def add_output(command: ArgumentParser, metavar: str = "", summary: str = "", *, unsaved: str = "") -> None:
    """Without a `metavar`, -o takes only a picture. `unsaved` is the command's real product, if -o would save it."""

    class Sorted(Action):
        def __call__(self, parser: ArgumentParser, options: Namespace, text: object, flag: str | None = None) -> None:
            is_picture = _names_a_picture(str(text))
            if not (is_picture or metavar):
                parser.error(f"-o takes a picture here, and {text} is none. End its name in {ENDINGS}")
            try:
                path = picture_path(str(text))
            except ArgumentTypeError as error:
                parser.error(str(error))
            options.output, options.picture = (None, path) if is_picture else (path, None)

    picture = f"the picture, if the name ends in {ENDINGS}"
    command.add_argument(
        "-o",
        "--output",
        action=Sorted,
        metavar=metavar or "OUT",
        help=f"{summary}; or only {picture}" if metavar else f"write a picture: {ENDINGS}",
    )
    note = f"Only a picture was written, so {unsaved} is not saved. To save it, run this again with -o {metavar}."
    command.set_defaults(picture=None, unsaved=[note] * bool(unsaved))


def run_with_picture(options: Namespace) -> Output:
    path: Path | None = getattr(options, "picture", None)
    if path is None:
        return cast(Output, options.run(options))
    from vibid.core._files import together

    check_outputs(options, [])
    output: Output = options.run(options)
    if output.picture is None:
        raise VibidError(f"this result has no picture, so {path} is not written. Leave out -o.")
    with together([path]):
        write_picture(output.picture, path)
    return replace(output, files=[*output.files, path], warnings=[*output.warnings, *options.unsaved])


def write_picture(picture: Picture, path: Path) -> None:
    """A name that is no picture's gets the page, as `--report` always gave."""
    from vibid.report import _page, _pictures

    if path.suffix.lower() in PICTURE_SUFFIXES and path.suffix.lower() not in _PAGES:
        _pictures.write_picture(picture.result, path, recording=picture.recording)
    elif picture.page:
        picture.page(path)
    else:
        _page.write_report(picture.result, path, recording=picture.recording)
