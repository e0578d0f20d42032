"""A MkDocs hook that fills in the command reference and the Python reference, so that neither can go stale.

It knows only `build_parser()` and the names in `vibid.__all__`, and so does not depend on where a module lives.
"""

import argparse
import ast
import inspect
import itertools
import re
import textwrap

import griffe

import vibid
from vibid.cli._parser import build_parser


def on_page_markdown(markdown, **_):
    """Replace a page's marker with the reference that it names."""
    for marker, generate in (("<!-- commands -->", command_reference), ("<!-- python -->", python_reference)):
        if marker in markdown:
            markdown = markdown.replace(marker, "\n\n".join(filter(None, generate())))
    return markdown


def table(head, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(escape_bars(cell).split()) for cell in cells) + " |"

    return "\n".join([line(head), "|---" * len(head) + "|", *map(line, rows)]) if rows else ""


def escape_bars(text):
    """A bar would end a table's cell, except within code."""
    return re.sub(r"(`+).*?\1|\|", lambda found: found[0] if found[1] else r"\|", text)


def literal(text):
    """Help is plain text, in which a star or an angle bracket means itself."""
    return re.sub(r"(?<![\w-])--[a-z][\w-]*", r"`\g<0>`", text.replace("*", r"\*").replace("<", "&lt;"))


def sentence(text):
    return text[:1].upper() + text[1:].rstrip(".") + "." if text else ""


def subcommands(parser):
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    return {name: command for group in groups for name, command in group.choices.items()}


def command_reference():
    for name, command in subcommands(build_parser()).items():
        yield from describe_command(f"vibid {name}", command, level=2)


def describe_command(name, parser, level):
    yield f"{'#' * level} {name}"
    yield literal(sentence(parser.description))
    if children := subcommands(parser):
        for child, command in children.items():
            yield from describe_command(f"{name} {child}", command, level + 1)
        return
    usage = " ".join(re.sub(r"\x1b\[[\d;]*m", "", parser.format_usage()).split()[1:])  # newer Pythons colour it
    parts = re.findall(r"\[(?:[^][]|\[[^]]*\])*\]|\S+", usage)
    joined = " ".join(part.replace(" ", "\0") for part in parts)  # so that no option is split over two lines
    wrapped = textwrap.fill(joined, 80, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
    yield "```text\n" + wrapped.replace("\0", " ") + "\n```"
    for group in parser._action_groups:
        shown = [one for one in group._group_actions if one.dest != "help" and one.help != argparse.SUPPRESS]
        yield table([group.title, "meaning"], [describe_option(parser, action) for action in shown])
    yield literal(parser.epilog or "")


def describe_option(parser, action):
    formatter = argparse.HelpFormatter(parser.prog)
    meaning = literal(formatter._expand_help(action)) if action.help else ""
    if action.required and action.option_strings:
        meaning = f"{meaning} (required)"
    values = formatter._format_args(action, action.dest.upper()) if action.nargs != 0 else ""
    if action.choices and not action.metavar:
        values, meaning = action.dest.upper(), f"{meaning} (one of {', '.join(f'`{one}`' for one in action.choices)})"
    return f"`{' '.join(filter(None, [', '.join(action.option_strings), values]))}`", meaning


def python_reference():
    objects = {name: getattr(vibid, name) for name in vibid.__all__}
    for title in ("Functions", "Classes", "Errors"):
        yield f"## {title}"
        for name, item in objects.items():
            if kind(item) == title:
                yield f"### {name} {{#vibid.{name}}}"  # spectrum and Spectrum need different anchors
                yield from describe_function(name, item) if title == "Functions" else describe_class(item)


def kind(item):
    return "Functions" if not inspect.isclass(item) else "Errors" if issubclass(item, Exception) else "Classes"


def call(name, function):
    """How a function is called. The types are left to its docstring, which gives them with their units."""
    parameters = [one for one in inspect.signature(function).parameters.values() if not re.match(r"self$|_", one.name)]
    return f"{name}{inspect.Signature([one.replace(annotation=one.empty) for one in parameters])}"


def describe_function(name, function):
    yield f"```python\n{textwrap.fill(call(f'vibid.{name}', function), 80, subsequent_indent='    ')}\n```"
    yield from describe_docstring(inspect.getdoc(function))


def describe_class(item):
    # Without a docstring of its own, a dataclass would show its signature, and a subclass its parent's text.
    docstring = ast.get_docstring(definition(item)) or ""
    yield from describe_docstring(docstring)
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"^(\w[\w, ]*) :", docstring, re.MULTILINE))))
    yield table(["attribute", "type", "meaning"], [row for name, row in fields(item).items() if name not in listed])
    members = {name: one for parent in own_classes(item) for name, one in vars(parent).items()}
    for name, member in members.items():
        if not name.startswith(("_", "model_")) and inspect.isfunction(member):  # pydantic owns model_*
            yield f"#### `{call(f'{item.__name__}.{name}', member)}`"
            yield from describe_docstring(inspect.getdoc(member))


def own_classes(item):
    return [parent for parent in reversed(item.__mro__) if parent.__module__.split(".")[0] == "vibid"]


def definition(item):
    return ast.parse(textwrap.dedent(inspect.getsource(item))).body[0]


def fields(item):
    """A class's fields and properties. A field's text is the string below it, which only the source holds."""
    rows = {}
    for parent in own_classes(item):
        for node, following in itertools.pairwise([*definition(parent).body, None]):
            if isinstance(node, ast.AnnAssign):
                is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
                rows[node.target.id] = node.annotation, following.value.value if is_text else ""
            elif isinstance(node, ast.FunctionDef) and any("property" in ast.unparse(d) for d in node.decorator_list):
                rows[node.name] = node.returns, (ast.get_docstring(node) or "").split("\n\n")[0]
    return {
        name: (f"`{name}`", linked(ast.unparse(annotation)) if annotation else "", text)
        for name, (annotation, text) in rows.items()
        if not name.startswith(("_", "model_"))
    }


def linked(annotation):
    """A type, with a link on each public name in it."""
    text = str(annotation or "").replace("[", r"\[").replace("]", r"\]")
    return re.sub(r"\b[A-Z]\w+", lambda n: f"[{n[0]}](#vibid.{n[0]})" if n[0] in vibid.__all__ else n[0], text)


def prose(text):
    """Turn the little reStructuredText that numpydoc uses into Markdown."""
    text = re.sub(r"^\.\. \[(\w+)\]", r"\n[\1]", re.sub(r"(\[\w+\])_", r"\1", text), flags=re.MULTILINE)
    return re.sub(r"::$", ":", re.sub(r":\w+:(?=`)", "", text), flags=re.MULTILINE)


def describe_docstring(text):
    for section in griffe.Docstring(text or "").parse("numpy", warnings=False):
        title, value = section.kind.value, section.value
        if title == "text":
            yield from (f"```pycon\n{one}\n```" if one.startswith(">>>") else prose(one) for one in value.split("\n\n"))
        elif title == "examples":
            yield "**Examples**"
            yield from (prose(part) if what.value == "text" else f"```pycon\n{part}\n```" for what, part in value)
        elif title == "admonition" and (section.title or "").lower() == "see also":
            yield "**See also**"
            yield re.sub(r"^(?=\S)", "- ", value.description, flags=re.MULTILINE)
        elif isinstance(value, list):
            rows = [(getattr(one, "name", ""), linked(one.annotation), prose(one.description)) for one in value]
            if any(name for name, *_ in rows):
                yield table([title, "type", "meaning"], [(f"`{name}`" if name else "", *rest) for name, *rest in rows])
            else:
                yield table([title, "meaning"], [rest for _, *rest in rows])
        else:
            yield f"**{section.title or title.capitalize()}**"
            yield prose(value.description)
