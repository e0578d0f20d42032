"""synth and verify."""

from argparse import ArgumentParser, Namespace
from collections import Counter

import vibid
from vibid.cli._files import check_outputs
from vibid.cli._output import Output, Picture, aligned, table
from vibid.cli._pictures import add_output, no_picture
from vibid.cli._progress import progress_bar
from vibid.core._errors import VibidError


def options_of_synth(synth: ArgumentParser) -> None:
    synth.add_argument(
        "recipe",
        metavar="RECIPE",
        help="a recipe's TOML file; or tones, ring-down, sweep, tap, bearing, stand, grinding, orbit, run-up "
        "or production",
    )
    synth.add_argument("--seed", type=int, metavar="N", help="over the recipe's")
    synth.add_argument("--chain", metavar="NAME_OR_FILE", help="likewise")
    batch = synth.add_argument_group("a batch")
    batch.add_argument("--units", type=int, metavar="N", help="write so many recordings into the folder -o")
    batch.add_argument("--faulty", type=int, default=0, metavar="N", help="of them, with one of the recipe's faults")
    batch.add_argument("--corrupt", type=int, default=0, metavar="N", help="of them, with bad data")
    batch.add_argument("--format", choices=("tdms", "dat", "csv", "wav", "uff"), help="default: tdms")
    synth.add_argument(
        "-o",
        "--output",
        type=no_picture("End the name in .tdms, for example, and then see that file with vibid plot"),
        required=True,
        metavar="OUT",
        help="ends in .tdms, .dat (LGraph), .csv, .wav or .uff",
    )


def run_synth(options: Namespace) -> Output:
    from vibid.core._files import recording_files
    from vibid.report.acceptance._fields import synthetic_warnings
    from vibid.synthesis._synthesize import GOOD, truth_path

    path, settings = options.output, {"seed": options.seed, "chain": options.chain}
    if options.units is None:
        if options.faulty or options.corrupt or options.format:
            raise VibidError("--faulty, --corrupt and --format are for a batch. Give --units too.")
        check_outputs(options, [path])
        made = vibid.synthesize(options.recipe, path, **settings)
        warnings = synthetic_warnings(made)
        line = 'Synthetic, in volts. Read it with --sensitivity "{sensitivity}" --gain {gain:g}.'.format_map(made.truth)
        return Output(
            {"truth": made.truth}, [line], warnings, [*dict.fromkeys(recording_files(path)), truth_path(path)]
        )
    with progress_bar() as progress:
        counts = {"faulty": options.faulty, "corrupt": options.corrupt, "suffix": f".{options.format or 'tdms'}"}
        units = vibid.synthesize_batch(options.recipe, path, options.units, **counts, **settings, progress=progress)
    tally = ", ".join(
        f"{count} {condition}" for condition, count in Counter(one.condition for one in units).most_common()
    )
    odd = [(one.path.name, one.condition) for one in units if one.condition != GOOD]
    lines = [
        *(table(("file", "condition"), odd, left=2) if odd else []),
        f"{len(units)} synthetic units in {path}: {tally}",
    ]
    fields = {"units": [{"path": str(one.path), "condition": one.condition} for one in units]}
    return Output(fields, lines, (), [path / "truth.json"])


def options_of_verify(verify: ArgumentParser) -> None:
    add_output(verify)


def run_verify(options: Namespace) -> Output:
    from vibid.report.acceptance._fields import verification_fields, verification_summary
    from vibid.synthesis._verify import verify

    result = verify()
    summary = verification_summary(result)
    fields, lines = verification_fields(result), [*aligned(summary.tables[0], left=2), summary.headline]
    return Output(fields, lines, (), exit_code=int(not result.passed), picture=Picture(result))
