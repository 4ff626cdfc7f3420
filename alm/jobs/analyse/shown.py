"""An analysis's figures as text, in the tables that the console and the report share."""

from collections.abc import Callable, Iterator

import pandas as pd

from alm.jobs.analyse.fund import AnalysedFund
from alm.output.blocks import Table, Text
from alm.output.formats import number, percent
from alm.output.fund_figures import NAMES, Figures, by_tenor, shown
from scenario_trees.words import counted

_OF_BONDS = NAMES | {"yield_to_worst": "Yield to worst", "yield_to_call": "Yield to call"}


def size(fund: AnalysedFund) -> float:
    """That of its positions, which a swap's or a short's value would hide."""
    return float(abs(fund.figures.exposure(fund.par)).sum() + abs(fund.cash))


def sides(fund: AnalysedFund, index: AnalysedFund | None) -> dict[str, Figures]:
    """The fund and the index by name, each followed by its bonds alone if it has anything else."""
    found: dict[str, Figures] = {}
    for name, each in (("Fund", fund), ("Index", index)):
        if each is not None:
            found[name] = each.whole
            if not each.only_bonds and each.par[each.figures.is_bond].any():
                found[f"{name}'s bonds alone"] = each.bonds_alone
    return found


def holds(fund: AnalysedFund) -> str:
    """Such as "3,002 bonds and 1.2% in cash"."""
    held, bonds = fund.par != 0, fund.figures.is_bond
    parts = [counted(int((held & bonds).sum() or bonds.sum()), "bond")]
    parts += [counted(int((held & ~bonds).sum()), "swap")] * bool((held & ~bonds).any())
    if fund.cash:
        share = fund.cash / fund.worth
        large = abs(share) >= 0.0005
        parts.append(f"{percent(share, 1) if large else number(fund.cash, 2)} in cash")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def key_rate_table(fund: AnalysedFund, index: AnalysedFund | None) -> Table:
    return by_tenor({k: e.whole for k, e in (("Fund", fund), ("Index", index)) if e is not None})


def group_table(groups: pd.DataFrame, head: str) -> Table:
    """Of rows of `AnalysedFund.by`."""
    keys = {
        "Weight": "weight",
        "Yield": "yield",
        "Spread": "spread",
        "Duration": "effective_duration",
        "Adds to duration": "duration_contribution",
    }
    shares = groups["dts_contribution"]
    return Table.by_column(
        {
            head: groups.iloc[:, 0],
            "Held": [f"{each:,}" if each else "" for each in groups["holdings"]],
            **{name: [shown(key, e) for e in groups[key]] for name, key in keys.items()},
            "Adds to DTS": [shown("dts", each) for each in shares],
        }
    )


def figure_name(key: str) -> str:
    return _OF_BONDS[key]


def gap(key: str, difference: float) -> str:
    if key.endswith("duration"):
        return number(difference, 2, signed=True)
    if abs(difference) >= 10:
        return "vast"
    return f"{number(difference * 1e4, 1 if abs(difference) < 0.01 else 0, signed=True)}bp"


def reconciliation_table(found: pd.DataFrame) -> Table:
    def column(name: str, show: Callable[[str, float], str]) -> list[str]:
        return [*map(show, found["figure"], found[name])]

    agree = zip(found["share_within"], found["bonds"], strict=True)
    return Table.by_column(
        {
            "Against the publisher": map(figure_name, found["figure"]),
            "Ours": column("ours", shown),
            "Theirs": column("published", shown),
            "Gap": column("difference", gap),
            "Bonds that agree": [f"{percent(share, 1)} of {count:,}" for share, count in agree],
            "Within": found["tolerance"],
        },
        words=(0, 5),
    )


def reconciliation_remarks(found: pd.DataFrame) -> Iterator[Text]:
    for each in found[found["basis"] != ""].itertuples():
        yield Text(f"{figure_name(each.figure)} is compared with {each.basis}, as the file has it.")
    if inferred := found["used_to_infer"].max():
        others = [
            f"{percent(each.share_within_of_others, 1)} on {figure_name(each.figure).lower()}"
            for each in found.dropna(subset="share_within_of_others").itertuples()
        ]
        yield Text(
            f"The terms of {counted(inferred, 'bond')} were inferred from these figures, so their "
            "agreement is no independent check."
            + f" The others agree: {', '.join(others)}."
            * bool(others)
        )
