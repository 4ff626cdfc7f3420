"""A fund against its index, in the report and on the console."""

from collections.abc import Mapping

import pandas as pd

from alm.jobs.analyse.active import ActiveRisk
from alm.jobs.analyse.labels import CASH
from alm.output import charts, fund_figures
from alm.output.blocks import Blocks, Cell, Chart, Folded, Headlines, Row, Table, Text, section
from alm.output.formats import number, percent
from scenario_trees.words import counted

_MEANINGS = {
    "curve": "Government rates, and break-even inflation",
    "spread": "The spreads of whole ratings, and their common jump",
    "sector": "Each sector's spread, beyond its ratings'",
    "issuer": "Each issuer's and each bond's own spread",
    "default": "Defaults and rating changes",
}
_FIGURES = "yield", "spread", "modified_duration", "effective_duration", "convexity"
_GROUPS = {"grade": "Rating", "band": "Maturity", "sector": "Sector", "kind": "Kind of bond"}
_RESTATED = (
    "Here a bond that both hold has one price and one set of terms, so these figures can differ "
    "from those of each file alone."
)
_TITLES = {"issuer": "The issuers whose own risk adds most", "bond": "The bonds that add most"}
_OWN = "Of which issuer and default"
_MOST_ROWS, _ON_CONSOLE = 12, 5


def brief(active: ActiveRisk | None, runs: Mapping[str, float | None]) -> Blocks:
    if active is None:
        return
    yield Text(f"{_lead(active)} {_overlap(active)}")
    yield _exposures(active)
    yield _key_rates(active)
    if active.split.total:
        yield _parts(active, meanings=False)
        group = "issuer" if active.risk.universe else "bond"
        top = _largest(active, group)[:_ON_CONSOLE]
        yield _groups(top, _TITLES[group], brief=True)
    yield from _runs(runs)


@section("tracking-error", "Tracking error")
def tracking_error(active: ActiveRisk | None, runs: Mapping[str, float | None]) -> Blocks:
    if active is None:
        return
    found, total = active.summary(), active.split.total
    yield Text(_lead(active), "lead")
    issuers = f"{percent(found['issuer_active_share'], 0)} by issuer"
    figures = {
        "Tracking error": Cell(_points(total), "a year, ex ante"),
        "Active duration": Cell(number(found["effective_duration"], 2, signed=True), "years"),
        "Active yield": Cell(_points(found["yield"], signed=True), "to worst"),
        "Active share": Cell(percent(found["active_share"], 0), f"by bond; {issuers}"),
    }
    yield Headlines(figures)
    yield from _runs(runs)
    yield from _sources(active)


@section("tracking-error", "Where the tracking error comes from")
def sources(active: ActiveRisk) -> Blocks:
    return _sources(active)


def _sources(active: ActiveRisk) -> Blocks:
    if not active.split.total:
        return
    yield _parts(active, meanings=True)
    yield Text(
        "It is the standard deviation of the fund's return less the index's, if both keep their "
        "exposures. Each source adds its covariance with the whole, over the whole. So they sum to "
        "it, and one that offsets the others is negative. Defaults and jumps are rare and large: "
        "most years will show less than this, and a few much more.",
        "small",
    )
    for group in ("issuer", "bond") if active.risk.universe else ("bond",):
        table = _largest(active, group)
        title = _TITLES[group]
        rest = Text(f"active_{group}s.csv has all {len(table):,}.", "small")
        blocks = _groups(table[:_MOST_ROWS], group.capitalize()), rest
        if group == "bond" and active.risk.universe:
            yield Folded(title, blocks)
        else:
            yield from (Text(title, "heading"), *blocks)


@section("active", "Against the index")
def positions(active: ActiveRisk | None) -> Blocks:
    if active is None:
        return
    yield Text(f"{_overlap(active)} Active figures are the fund's less the index's.")
    yield _exposures(active)
    if active.restated:
        yield Text(_RESTATED, "small")
    keys = active.key_rate_durations()
    if any(abs(each) >= 0.0005 for each in keys.values()):
        figure = charts.bars(
            [*keys], [("Active", pd.Series(keys))], [charts.BLUE], "Years", 3, showlegend=False
        )
        words = "Above zero, the fund falls behind the index if that rate rises."
        yield Chart("Active key-rate durations", figure, words)
    for group, head in _GROUPS.items():
        table = active.by(group)
        if (table[group] != CASH).sum() < 2:
            continue
        title = f"By {head.lower()}"
        if group == "grade" and (implied := _implied(active)):
            title += f" (implied by spreads for {counted(implied, 'bond')})"
        if len(table) > 2 * _MOST_ROWS:
            yield Folded(f"{title}: {len(table):,} groups", [_groups(table, head)])
        else:
            yield from (Text(title, "heading"), _groups(table, head))


def _points(share: float, signed: bool = False) -> str:
    return f"{number(share * 1e4, 1, signed)}bp"


def _runs(runs: Mapping[str, float | None]) -> Blocks:
    if len(runs) > 1:
        rows = [(name, "-" if each is None else _points(each)) for name, each in runs.items()]
        yield Table(("Run", "Tracking error"), rows)


def _lead(active: ActiveRisk) -> str:
    words = f"The ex-ante tracking error is {_points(active.split.total)} a year."
    if not active.split.total:
        return words
    most = active.parts().sort_values("contribution")["part"].iloc[-1]
    source = {"curve": "the curve", "default": "defaults and rating changes"}.get(most, f"{most}s")
    words += f" The largest part comes from {source}."
    if (rest := _points(active.split.without_default)) == _points(active.split.total):
        return words
    events = "those" if most == "default" else _MEANINGS["default"].lower()
    return f"{words} Without {events} it is {rest}."


def _overlap(active: ActiveRisk) -> str:
    found, bonds = active.summary(), active.index.figures.is_bond
    count = counted(int((active.index.par[bonds] != 0).sum()), "bond")
    return (
        f"The fund holds {found['common_bonds']:,} of the index's {count}, which make up "
        f"{percent(found['weight_in_index'], 1)} of the fund."
    )


def _implied(active: ActiveRisk) -> int:
    universe = active.risk.universe
    return sum(e.implied_spread is not None for e in universe.assets) if universe else 0


def _exposures(active: ActiveRisk) -> Table:
    table, rows = active.exposures().set_index("figure"), list[Row]()
    for key in (*_FIGURES, "spread_duration", "dts"):
        ours, theirs, gap = table.loc[key]
        rate = key in ("yield", "spread", "dts")
        apart = (
            _points(gap, signed=True) if rate else number(gap, 1 if key == "convexity" else 2, True)
        )
        rows.append(
            [
                fund_figures.NAMES[key],
                fund_figures.shown(key, ours),
                fund_figures.shown(key, theirs),
                apart,
            ]
        )
    return Table(("Against the index", "Fund", "Index", "Active"), rows)


def _key_rates(active: ActiveRisk) -> Table:
    keys = active.key_rate_durations()
    row = ["Active", *(number(each, 2, signed=True) for each in keys.values())]
    return Table(("Key-rate duration", *keys), [row])


def _parts(active: ActiveRisk, meanings: bool) -> Table:
    rows: list[Row] = [
        [
            Cell(each.part.capitalize(), _MEANINGS[each.part])
            if meanings
            else each.part.capitalize(),
            *(_points(each.contribution), percent(each.share, 0), _points(each.alone)),
        ]
        for each in active.parts().itertuples()
    ]
    rows.append(["Total", _points(active.split.total), "100%", ""])
    return Table(("Tracking error", "Adds", "Share", "Alone"), rows, total=True)


def _largest(active: ActiveRisk, group: str) -> pd.DataFrame:
    """An issuer's whole part is mostly its duration, which any other bond would have too."""
    table = active.by(group)
    if group == "issuer":
        table = table.loc[table.eval("from_issuer + from_default").nlargest(len(table)).index]
    else:
        pairs = table[["id", "issuer"]].to_numpy()
        table["id"] = [own if own == issuer else f"{issuer}, {own}" for own, issuer in pairs]
    return table[table.iloc[:, 0] != CASH]


def _groups(table: pd.DataFrame, head: str, brief: bool = False) -> Table:
    columns = {
        head: table.iloc[:, 0],
        "Fund": map(percent, table["fund_weight"]),
        "Index": map(percent, table["index_weight"]),
        "Active": [f"{number(100 * each, 2, signed=True)}%" for each in table["active_weight"]],
        "Active duration": [number(each, 2, signed=True) for each in table["active_duration"]],
        "Active DTS": [_points(each, signed=True) for each in table["active_dts"]],
        "Adds to tracking error": map(_points, table["tracking_error"]),
        _OWN: map(_points, table["from_issuer"] + table["from_default"]),
    }
    if brief:
        own = head == _TITLES["issuer"]
        adds = columns[_OWN if own else "Adds to tracking error"]
        columns = {key: columns[key] for key in (head, "Fund", "Index")} | {"Adds": adds}
    return Table.by_column(columns)
