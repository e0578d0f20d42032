"""Each public function's docstring matches its signature, and its example prints what it says."""

import ast
import doctest
import inspect
import re

import pytest

import vibid

PUBLIC = {name: getattr(vibid, name) for name in vibid.__all__}
CLASSES = {name: member for name, member in PUBLIC.items() if inspect.isclass(member)}
FUNCTIONS = {name: member for name, member in PUBLIC.items() if inspect.isfunction(member)} | {
    f"{owner.__name__}.{name}": member
    for owner in (vibid.Signal, vibid.Recording, vibid.Model)
    for name, member in vars(owner).items()
    if inspect.isfunction(member)
    and member.__module__ == owner.__module__
    and (not name.startswith("_") or name == "__getitem__")
}


def sections(function):
    """The text under each numpydoc heading."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def examples_run(member, name):
    """How many statements ran. One that prints something else fails the test."""
    runner, report = doctest.DocTestRunner(verbose=False), []
    for example in doctest.DocTestFinder().find(member, name, globs={}):
        runner.run(example, out=report.append)
    assert not runner.failures, "".join(report)
    return runner.tries


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_summary_is_one_sentence_on_one_line(name):
    summary = (inspect.getdoc(FUNCTIONS[name]) or "").partition("\n\n")[0]
    assert summary.endswith(".") and "\n" not in summary


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_parameters_are_those_of_the_signature(name):
    text = sections(FUNCTIONS[name]).get("Parameters", "")
    # An entry is a heading at the margin with an indented description, so one without a description is missed.
    headings = re.findall(r"^(\S.*)\n +\S", text, re.MULTILINE)
    described = [one.strip(" *") for heading in headings for one in heading.partition(":")[0].split(",")]
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    assert described == [one for one in parameters if one != "self"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_what_is_returned_is_described(name):
    returns = inspect.signature(FUNCTIONS[name]).return_annotation not in (None, "None")
    assert bool(sections(FUNCTIONS[name]).get("Returns", "").strip()) == returns


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_examples(sections(FUNCTIONS[name]).get("Examples", ""))
    assert any(example.want for example in examples), "no example shows a result"
    assert examples_run(FUNCTIONS[name], name) >= len(examples)


def test_the_example_of_a_bearings_orders():
    assert examples_run(vibid.Bearing, "Bearing")


def test_each_class_has_a_summary():
    # A dataclass without a docstring is given its signature as one, so the source has to be asked.
    sources = {name: ast.parse(inspect.getsource(member)).body[0] for name, member in CLASSES.items()}
    assert [name for name, source in sources.items() if not ast.get_docstring(source)] == []
