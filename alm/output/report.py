"""The report: one HTML file that opens offline, with the decision first."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from alm.output.atomic import replacing
from alm.output.blocks import Section
from alm.output.formats import Units, counted
from alm.output.sections import background, comparison, decision, fresh, limits, prospects, worth
from alm.plan import Plan

_WARNING = "Warning:"


def write_report(plan: Plan, path: Path) -> Path:
    """A failure leaves any earlier file whole."""
    content = render(plan)
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path


def render(plan: Plan) -> bytes:
    environment = Environment(
        loader=PackageLoader("alm.output", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=plan._record.title,
        facts=_facts(plan),
        warnings=_warnings(plan),
        sections=sections(plan),
        style=files("alm.output").joinpath("page.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
    )
    return page.encode("utf-8", errors="replace")


def sections(plan: Plan) -> list[Section]:
    makers = (
        decision.decision,
        fresh.fresh,
        comparison.comparison,
        prospects.wealth,
        prospects.losses,
        prospects.allocation,
        prospects.cash,
        limits.limits,
        worth.frontier,
        worth.worth,
        background.diagnostics,
        background.assumptions,
        background.record,
    )
    return [section for make in makers if (section := make(plan))]


def _facts(plan: Plan) -> list[str]:
    tree = plan.tree
    return [
        *([f"Run: {plan._record.name}"] if plan.variants else []),
        *([f"Valued on {tree.as_of.day} {tree.as_of:%B %Y}"] if tree.as_of else []),
        f"Horizon {Units(plan).horizon}",
        counted(len(tree.assets), "asset"),
        counted(tree.scenarios, "scenario"),
    ]


def _warnings(plan: Plan) -> list[str]:
    """Those of every run, each once, with the runs that it is about."""
    runs: dict[str, list[str]] = {}
    for run in (plan, *plan.variants.values()):
        for note in run.notes:
            if note.startswith(_WARNING):
                runs.setdefault(note.removeprefix(_WARNING).strip(), []).append(run._record.name)
    return [
        f"{'; '.join(names)}: {words}" if len(names) <= len(plan.variants) else words
        for words, names in runs.items()
    ]
