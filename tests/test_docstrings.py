"""Every public name has a NumPy-style docstring that is complete, and an example that runs."""

import ast
import doctest
import inspect
import re
import typing
from collections import defaultdict
from pathlib import Path

import pytest

import alm

ROOT = Path(__file__).parents[1]
PACKAGES = ("alm", "models", "scenario_trees")
SECTIONS = {
    *("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises"),
    *("See Also", "Notes", "References", "Examples"),
}


def members(kind):
    """The public methods and properties that our own classes give it."""
    ours = (base for base in kind.__mro__ if base.__module__.split(".")[0] in PACKAGES)
    fields = getattr(kind, "__dataclass_fields__", {})
    for name in sorted({name for base in ours for name in vars(base)} - {*fields}):
        member = inspect.getattr_static(kind, name)
        if not name.startswith("_") and hasattr(member, "__get__"):
            yield name


def sections(text):
    """The summary, and the text under each title."""
    summary, *rest = re.split(r"^(\S.*)\n-{3,}\n", text or "", flags=re.M)
    return summary.strip(), dict(zip(rest[::2], rest[1::2], strict=True))


def entries(text):
    """Each name in a list of parameters, with its type and its description."""
    found = re.findall(r"^(\S.*?)(?: : (.*))?$((?:\n(?: .*)?$)*)", text, re.M)
    return {n.lstrip("*"): (kind, what.strip()) for ns, kind, what in found for n in ns.split(", ")}


def parameters(thing):
    """Each name, and whether it has a default. `**options` stands for its keys, if it has any."""
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return {}
    found = {}
    for name, each in inspect.signature(thing).parameters.items():
        if keys := each.kind is each.VAR_KEYWORD and option_keys(thing, each.annotation):
            found |= dict.fromkeys(keys, False)
        elif not name.startswith("_") and name != "self":
            found[name] = each.default is not each.empty
    return found


def option_keys(thing, annotation):
    if isinstance(annotation, str) and annotation.startswith("Unpack["):
        annotation = eval(annotation, vars(inspect.getmodule(thing)))
    if typing.get_origin(annotation) is typing.Unpack:
        return typing.get_args(annotation)[0].__annotations__
    return ()


def faults(thing, text):
    summary, found = sections(text)
    # A dataclass without a docstring is given its signature as one.
    if not summary or re.match(r"\w+\(", summary):
        yield "does not say what it does"
    yield from (f'has the unknown section "{title}"' for title in found.keys() - SECTIONS)
    if not callable(thing):
        return
    wanted = parameters(thing)
    listed = entries(found.get("Parameters", "") + found.get("Other Parameters", ""))
    attributes = entries(found.get("Attributes", ""))
    for name, optional in wanted.items():
        kind, what = (attributes | listed).get(name, ("", ""))
        if not what:
            yield f"does not describe `{name}`"
        elif name in listed and optional and not re.search("default|optional", kind + what, re.I):
            yield f"does not give the default of `{name}`"
    known = {*wanted, *(inspect.signature(thing).parameters if wanted else ())}
    yield from (f"describes `{name}`, which it does not take" for name in listed.keys() - known)
    if not inspect.isclass(thing):
        gives = inspect.signature(thing).return_annotation not in (None, "None")
        if gives and not found.keys() & {"Returns", "Yields"}:
            yield "does not say what it returns"


@pytest.mark.parametrize("name", alm.__all__)
def test_a_public_name_and_its_members_describe_each_parameter_and_no_other(name):
    thing = getattr(alm, name)
    found = [f"{name} {each}" for each in faults(thing, inspect.cleandoc(thing.__doc__ or ""))]
    for own in members(thing) if inspect.isclass(thing) else ():
        member = getattr(thing, own)
        found += [f"{name}.{own} {each}" for each in faults(member, inspect.getdoc(member))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("name", alm.__all__)
def test_a_public_name_has_an_example_and_all_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, report = getattr(alm, name), []
    assert ">>>" in sections(inspect.cleandoc(thing.__doc__ or ""))[1].get("Examples", "")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    inner = [getattr(thing, own) for own in members(thing)] if inspect.isclass(thing) else []
    for each in (thing, *inner):
        test = doctest.DocTestParser().get_doctest(each.__doc__ or "", {"alm": alm}, name, None, 0)
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)


class Options(typing.TypedDict):
    cash: float


def test_a_docstring_that_is_incomplete_or_out_of_date_is_caught():
    def sample(tree, gap=0.1, **options: typing.Unpack[Options]) -> int: ...

    text = "Solve.\n\nParameters\n----------\ngap : float\n    A share.\nold : int\n    Gone.\n"
    assert list(faults(sample, text)) == [
        "does not describe `tree`",
        "does not give the default of `gap`",
        "does not describe `cash`",
        "describes `old`, which it does not take",
        "does not say what it returns",
    ]


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(path.relative_to(ROOT).as_posix())
    assert len(homes) > 100
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
