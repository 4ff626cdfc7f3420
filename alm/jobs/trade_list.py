"""The list of trades that a dealer can use, for any job that trades bonds."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from alm.output.blocks import Blocks, Cell, Folded, Table, Text, section
from alm.output.formats import MOST_TRADES, decimals, number, percent
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.terms import PERPETUAL
from scenario_trees.words import counted

BUY, SELL = "buy", "sell"
_DUST = 1e-12
"""A change of less than this share of the largest position is rounding error, and no trade."""


def trade_list(
    securities: Sequence[Any],
    as_of: date,
    before_par: ArrayLike,
    after_par: ArrayLike,
    full_prices: ArrayLike,
    cost_rates: ArrayLike = 0.0,
) -> pd.DataFrame:
    """A row for each security that is traded: sales first, then purchases, the largest first.

    `full_prices` are per unit of par, with accrued interest. `cost_rates` are shares of the value
    traded, or of a swap's notional. Each is by security, and the costs may be one number.

    In the list, `par` is above zero on either `side`, and `clean_price` is per 100, before costs.
    `accrued`, `market_value` (which includes it), `cost` and `cash` are money. `cash` is what the
    fund receives after the cost, so it is negative for a purchase. `maturity` is ISO text. Only a
    bond has a coupon, a maturity and accrued interest.
    """
    before, after, prices, rates = (
        np.zeros(len(securities)) + np.asarray(each, dtype=float)
        for each in (before_par, after_par, full_prices, cost_rates)
    )
    largest = np.abs([before, after]).max(initial=0)
    places = np.flatnonzero(np.abs(after - before) > _DUST * largest)
    traded = [securities[at] for at in places.tolist()]
    before, after, prices, rates = (each[places] for each in (before, after, prices, rates))
    bonds = [each if isinstance(each, Bond) else None for each in traded]
    accrued = np.array([each.accrued(as_of) if each else 0.0 for each in bonds])
    par, swaps = np.abs(after - before), np.array([e.by_notional for e in traded], dtype=bool)
    size = par * np.where(swaps, 1, prices)
    table = pd.DataFrame(
        {
            "id": [each.id for each in traded],
            "issuer": [each.issuer for each in traded],
            "coupon": [each.coupon if each else np.nan for each in bonds],
            "maturity": [_maturity(each) if each else "" for each in bonds],
            "rating": [each.rating or "" for each in traded],
            "side": np.where(after > before, BUY, SELL),
            "par": par,
            "clean_price": 100 * (prices - accrued),
            "accrued": par * accrued,
            "market_value": par * prices,
            "cost": size * rates,
            "cash": (before - after) * prices - size * rates,
            "par_before": before,
            "par_after": after,
        }
    )
    return table.iloc[np.lexsort((-size, after > before))].reset_index(drop=True)


def trade_totals(trades: pd.DataFrame) -> dict[str, float]:
    """Market values `bought` and `sold`, their `costs`, and the `cash` that is freed in all."""
    buying = trades["side"] == BUY
    return {
        "bought": float(trades["market_value"][buying].sum()),
        "sold": float(trades["market_value"][~buying].sum()),
        "costs": float(trades["cost"].sum()),
        "cash": float(trades["cash"].sum()),
    }


def trade_words(trades: pd.DataFrame, scale: float) -> str:
    """What the list comes to, in a few sentences. `scale` is the size of the fund."""
    if not len(trades):
        return "Nothing is traded."
    places, buys = decimals(scale), int((trades["side"] == BUY).sum())
    totals = trade_totals(trades)
    shown = {key: number(abs(each), places) for key, each in totals.items()}
    sides = [(len(trades) - buys, "sale", "sold"), (buys, "purchase", "bought")]
    parts = [f"{counted(count, noun)} worth {shown[key]}" for count, noun, key in sides if count]
    words = f"The list has {' and '.join(parts)}, with accrued interest."
    words += f" Dealing costs {shown['costs']}." if totals["costs"] else ""
    if not round(totals["cash"], places):
        return f"{words} The trades pay for themselves."
    return f"{words} The trades {'free' if totals['cash'] > 0 else 'need'} {shown['cash']} of cash."


def trade_brief(trades: pd.DataFrame, scale: float) -> Blocks:
    """For the console: the totals, and the largest trades in a narrow table."""
    yield Text(trade_words(trades, scale))
    if len(shown := _largest(trades)):
        columns = _columns(shown, scale)
        heads = "Side", "Id", "Issuer", "Par", "Clean price"
        yield Table.by_column({head: columns[head] for head in heads}, words=range(3))
    if left := len(trades) - len(shown):
        yield Text(f"The table `trade_list` has these and {left:,} more.")


@section("trade-list", "Trade list")
def trade_section(trades: pd.DataFrame, scale: float) -> Blocks:
    """For a report: the totals, the largest trades, and all of them folded away."""

    def table(rows: pd.DataFrame) -> Table:
        # The terms go under the name, as eleven columns do not fit a page.
        columns: dict[str, Any] = _columns(rows, scale)
        terms = zip(
            *map(columns.pop, ("Issuer", "Id", "Coupon", "Maturity", "Rating")), strict=True
        )
        named = ([*filter(None, each)] for each in terms)
        bonds = [Cell(name, ", ".join(rest)) for name, *rest in named]
        return Table.by_column({"Side": columns.pop("Side"), "Bond": bonds, **columns}, (0, 1))

    yield Text(trade_words(trades, scale))
    if not len(trades):
        return
    if len(trades) > MOST_TRADES:
        yield Text("The largest sales and purchases", "heading")
    yield table(_largest(trades))
    if len(trades) > MOST_TRADES:
        yield Folded(f"All {len(trades):,} trades", [table(trades)])
    yield Text(
        "Prices are per 100 of par on the valuation date, before costs, and are not quotes. Cash "
        "is what the fund receives (+) or pays (-), with accrued interest and costs.",
        "small",
    )


def _maturity(bond: Bond) -> str:
    return PERPETUAL if bond.perpetual else bond.maturity.isoformat()


def _unbroken(maturity: str) -> str:
    """A narrow column would break an ISO date at its hyphens."""
    if not maturity[:1].isdigit():
        return maturity
    return f"{date.fromisoformat(maturity):%d %b %Y}".replace(" ", "\N{NO-BREAK SPACE}")


def _largest(trades: pd.DataFrame) -> pd.DataFrame:
    """The first of each side in turn, so that neither crowds out the other."""
    ranks = trades.groupby("side").cumcount()
    return trades.loc[ranks.sort_values(kind="stable").index[:MOST_TRADES].sort_values()]


def _columns(trades: pd.DataFrame, scale: float) -> dict[str, list[str]]:
    def money(key: str, signed: bool = False) -> list[str]:
        return [number(each, decimals(scale), signed) for each in trades[key]]

    names = zip(trades["id"], trades["issuer"], strict=True)
    return {
        "Side": [each.capitalize() for each in trades["side"]],
        "Id": [*trades["id"]],
        "Issuer": [issuer if issuer != name else "" for name, issuer in names],
        "Coupon": ["" if np.isnan(each) else percent(each, 3) for each in trades["coupon"]],
        "Maturity": [*map(_unbroken, trades["maturity"])],
        "Rating": [*trades["rating"]],
        "Par": money("par"),
        "Clean price": [number(each, 3) for each in trades["clean_price"]],
        **({"Cost": money("cost")} if trades["cost"].any() else {}),
        "Cash": money("cash", signed=True),
        "Par after": money("par_after"),
    }
