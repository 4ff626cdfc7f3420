"""A report's page: one HTML file that opens offline."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from plotly.offline import get_plotlyjs

from alm.output.blocks import Section
from scenario_trees.words import WARNING


def render_page(
    title: str,
    facts: Sequence[str],
    notes: Mapping[str, Sequence[str]],
    sections: Sequence[Section],
) -> bytes:
    """`notes` are by the name of their run. The warnings among them head the page."""
    page = _template().render(
        title=title,
        facts=facts,
        warnings=_warnings(notes),
        sections=sections,
        style=files("alm.output").joinpath("page.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
    )
    return page.encode("utf-8", errors="replace")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("alm.output", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")


def _sentence(words: str) -> str:
    """With a capital, unless it starts with the name of a file or a limit."""
    return words[0].upper() + words[1:] if words.split()[0].isalpha() else words


def _warnings(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Each once, with the runs that it is about."""
    runs: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            if note.startswith(WARNING):
                runs.setdefault(note.removeprefix(WARNING).strip(), []).append(name)
    return [
        f"{'; '.join(names)}: {words}" if len(names) < len(notes) else _sentence(words)
        for words, names in runs.items()
    ]
