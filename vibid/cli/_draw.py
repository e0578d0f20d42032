"""draw."""

from argparse import Namespace

from vibid.cli._files import check_outputs
from vibid.cli._output import Output
from vibid.models.description._model import load_model
from vibid.models.solvers._sketch import sketch
from vibid.report.model._drawing import write_sketch


def run_draw(options: Namespace) -> Output:
    check_outputs(options, [options.output])
    model = load_model(options.model)
    drawn = sketch(model, options.modes, options.source or (), options.measured or (), options.target)
    write_sketch(drawn, options.output)
    fields = {
        "model": model.name,
        "bodies": [
            {"name": name, "left_end_m": drawn.left_ends[name], "length_m": body.length}
            for name, body in model.bodies.items()
        ],
        "links_out_of_line": list(drawn.out_of_line),
    }
    return Output(fields, [], drawn.warnings, [options.output])
