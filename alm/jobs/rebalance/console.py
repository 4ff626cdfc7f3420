"""A rebalancing on the console."""

from alm.jobs.rebalance.view import RebalanceView
from alm.output.blocks import Blocks, Table, Text
from alm.output.formats import MOST_TRADES, figure


def brief(result: RebalanceView) -> Blocks:
    found = f"{figure(result.objective)} ({result.status})"
    yield Text(f"Sought: {result.goal.describe()}. Found: {found}.")
    table = result.best[["agency", "sample", "measure", "before", "after"]]
    table = table.loc[:, (table != "").any()]
    yield Table.of(map(str.capitalize, table.columns), table.to_numpy(), len(table.columns) - 2)
    moved = result.positions[result.positions["weight"] != 1]
    # What is paid for a swap says nothing of the size or the side of the trade.
    bonds = moved[moved["notional_after"].isna()] if "notional_after" in moved else moved
    largest = bonds.loc[bonds["trade"].abs().nlargest(MOST_TRADES).index]
    rows = [(e.position, f"{e.weight:.4g}", f"{e.trade:+,.2f}") for e in largest.itertuples()]
    yield Table(("Position", "Weight", "Trade"), rows)
    yield Text(f"{len(moved)} positions change in all.")
    if "notional_after" in result.positions:
        swaps = result.positions[["position", "notional_before", "notional_after"]].dropna()
        yield Table.of(("Swap", "Notional now", "Notional after"), swaps.to_numpy())
