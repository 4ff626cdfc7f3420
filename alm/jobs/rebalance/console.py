"""A rebalancing on the console."""

import pandas as pd

from alm.jobs.rebalance.alternatives import turnover_table
from alm.jobs.rebalance.view import RebalanceView
from alm.jobs.trade_list import trade_brief
from alm.output.blocks import Blocks, Table, Text
from alm.output.formats import MOST_TRADES, figure


def brief(
    result: RebalanceView, trades: pd.DataFrame | None, turnovers: pd.DataFrame | None
) -> Blocks:
    found = f"{figure(result.objective)} ({result.status})"
    yield Text(f"Sought: {result.goal.describe()}. Found: {found}.")
    table = result.best[["agency", "sample", "measure", "before", "after"]]
    table = table.loc[:, (table != "").any()]
    yield Table.of(map(str.capitalize, table.columns), table.to_numpy(), len(table.columns) - 2)
    moved = result.positions.query("weight != 1 or trade != 0")
    # What is paid for a swap says nothing of the size or the side of the trade.
    bonds = moved[moved["notional_after"].isna()] if "notional_after" in moved else moved
    largest = bonds.loc[bonds["trade"].abs().nlargest(MOST_TRADES).index]
    rows = [
        (e.position, f"{e.weight:.4g}".replace("nan", "new"), f"{e.trade:+,.2f}")
        for e in largest.itertuples()
    ]
    yield Table(("Position", "Weight", "Trade"), rows)
    yield Text(f"{len(moved)} positions change in all. {result.turnover_words()}")
    if "notional_after" in result.positions:
        swaps = result.positions[["position", "notional_before", "notional_after"]].dropna()
        yield Table.of(("Swap", "Notional now", "Notional after"), swaps.to_numpy())
    if trades is not None:
        yield from trade_brief(trades, result.book.scale)
    if len(result.limits):
        pairs = zip(result.limits.itertuples(), result.mandate.levels, strict=True)
        limits = [
            (e.name, f"{e.side} {c.words(e.level)}", c.words(e.value), e.furthest) for e, c in pairs
        ]
        yield Table(("Limit", "Level", "After the trades", ""), limits, words=(0, 3))
    if turnovers is not None:
        yield turnover_table(result, turnovers)
