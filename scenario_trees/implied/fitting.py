"""A spread curve for each rating, fitted to the prices of a portfolio's own bonds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenario_trees.arrays import Flags, Floats
from scenario_trees.credit.credit import Credit
from scenario_trees.errors import InputError, check_type
from scenario_trees.implied.levels import FEWEST_ISSUERS, RatingLevels, usual_log_level
from scenario_trees.implied.quotes import BondSpreads, has_spread, numbered, obligor
from scenario_trees.implied.term_structure import LEVEL_TENOR, TermStructure
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.curves import Curve
from scenario_trees.market.dates import years_between
from scenario_trees.market.market import Market
from scenario_trees.market.ratings import GOVERNMENT, find_rating, notch
from scenario_trees.words import WARNING, counted, listed

_TENORS = np.array([0.5, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_SHORTEST = 0.5
"""In years. Nearer to maturity, a spread is mostly the error in a price."""
_FITTED, _FILLED = "fitted to", "filled in by the usual ratios"


def fit_spreads(portfolio: Portfolio, market: Market, credit: Credit | None = None) -> Market:
    """Fit a spread curve for each rating that a market lacks, to a portfolio's own prices.

    The curves rise with maturity as far as the prices show, and a few odd prices do not move them.
    A rating with under three issuers takes its usual multiple of its neighbours' spreads, with a
    warning. docs/implied.md has the method.

    Parameters
    ----------
    portfolio : Portfolio
        Its bonds count, whether held or not, if they have a price, a rating that was not implied,
        and six months to run. Their spreads are taken after their calls and other terms.
    market : Market
        The valuation date and the government curve. Any spreads that it has are kept.
    credit : Credit, optional
        Its transition matrix says which ratings need curves. By default AAA to CCC do.

    Returns
    -------
    Market
        The same, with the fitted curves among its `spreads`. Each one's `description` gives its
        bonds and their scatter. Results repeat that, and the curves' `notes`.

    Raises
    ------
    InputError
        If no bond counts, most yield less than the government curve, or a rating to be fitted is
        not one of the agencies'.

    Examples
    --------
    >>> prices = {"north": 99.0, "south": 98.0, "west": 97.0}
    >>> bonds = [alm.Bond(n, "BBB", 0.05, "2032-06-30", price=p) for n, p in prices.items()]
    >>> market = alm.fit_spreads(alm.Portfolio(tuple(bonds)), alm.Market("2026-06-30", 0.04))
    >>> list(market.spreads)
    ['AAA', 'AA', 'A', 'BBB', 'BB', 'B', 'CCC']
    >>> market.spreads["BBB"].description.split(";")[0]
    'fitted to 3 bonds of 3 issuers'
    """
    check_type("portfolio", portfolio, Portfolio, "a Portfolio")
    check_type("market", market, Market, "a Market")
    check_type("credit", credit := credit or Credit(), Credit, "a Credit")
    scale = credit.matrix.ratings
    wanted = [name for name in scale if find_rating(name, tuple(market.spreads)) is None]
    risky = [each for each in portfolio.bonds if each.rating not in (None, GOVERNMENT)]
    if not wanted or (portfolio.bonds and not risky):
        return market
    if odd := [name for name in wanted if notch(name) is None]:
        raise InputError(
            f"Spreads are fitted only for the agencies' ratings. Give those of {listed(odd)}."
        )
    scale = tuple(name for name in scale if notch(name))
    fit = _Fit(_usable(risky, scale, market), scale, wanted, market)
    curves = {name: fit.curve(name) for name in wanted}
    curves[wanted[0]] = replace(curves[wanted[0]], notes=tuple(fit.notes(len(risky))))
    return replace(market, spreads={**market.spreads, **curves})


def is_fitted(curve: Curve) -> bool:
    """Whether `fit_spreads` made it."""
    return curve.description.startswith((_FITTED, _FILLED))


def _usable(risky: Sequence[object], scale: Sequence[str], market: Market) -> list[Bond]:
    rated = [e for e in risky if isinstance(e, Bond) and e.implied_spread is None]
    if not (rated := [bond for bond in rated if find_rating(bond.rating, scale)]):
        raise InputError(NO_RATINGS)
    priced = [bond for bond in rated if has_spread(bond, market)]
    if usable := [e for e in priced if years_between(market.as_of, e.maturity) >= _SHORTEST]:
        return usable
    lack = "six months to run" if priced else "a price or a market value"
    raise InputError(f"Spreads cannot be fitted, as no rated bond has {lack}. Give the spreads.")


NO_RATINGS = (
    "Spreads are fitted to rated bonds, and there are none. An implied rating does not count, as "
    "it comes from the spreads. Rate some issuers (ratings_file can), or give the spreads."
)


class _Fit:
    def __init__(
        self, bonds: Sequence[Bond], scale: Sequence[str], wanted: Sequence[str], market: Market
    ) -> None:
        self._scale, self._wanted, self._bonds = list(scale), wanted, bonds
        places = {name: find_rating(name, scale) for name in {bond.rating for bond in bonds}}
        self._rating = np.array([scale.index(places[bond.rating] or "") for bond in bonds])
        # Junior debt with a rating of its own says what that rating pays.
        issuer = numbered(zip(map(obligor, bonds), self._rating.tolist(), strict=True))
        self._quotes = quotes = BondSpreads(bonds, issuer, market)
        if np.median(quotes.spread) <= 0:
            raise InputError(
                "Spreads cannot be fitted, as most bonds yield less than the government curve: "
                f"their median spread is {np.median(quotes.spread) * 1e4:.0f}bp. Check that the "
                "curve is of the prices' date and currency, or give the spreads."
            )
        rating = np.zeros(issuer.max() + 1, dtype=int)
        rating[issuer] = self._rating
        self._shape = TermStructure.fit(quotes, rating)
        given = {
            at: float(-market.curves[key].log_discount(LEVEL_TENOR) / LEVEL_TENOR)
            for at, name in enumerate(scale)
            if (key := find_rating(name, tuple(market.spreads)))
        }
        pools = np.bincount(issuer, [bond.pooled for bond in bonds]) > 0
        usual = np.array([usual_log_level(name) for name in scale])
        self._levels = RatingLevels(quotes, self._shape, rating, pools, usual, given)
        self._given = given

    def curve(self, name: str) -> Curve:
        at = self._scale.index(name)
        level, own = self._levels.level[at], self._rating == at
        spreads = self._shape.spreads(level, _TENORS) if level > 0 else np.full(len(_TENORS), level)
        rates = dict(zip(_TENORS.tolist(), np.minimum(spreads, 1).tolist(), strict=True))
        curve = Curve.zero(rates, "continuous", holds="spreads")
        count = counted(int(own.sum()), "bond")
        issuers = counted(len(set(self._quotes.issuer[own].tolist())), "issuer")
        if not self._levels.measured[at]:
            has = f"only {issuers}" if own.any() else "no bonds"
            return replace(curve, description=f"{_FILLED}, as it has {has}")
        low, high = self._own_spreads(curve, own)
        words = f"{_FITTED} {count} of {issuers}"
        middle = f"the middle half lie {low:+,.0f}bp to {high:+,.0f}bp from it"
        return replace(curve, description=f"{words}; {middle}")

    def _own_spreads(self, curve: Curve, own: Flags) -> Floats:
        return 1e4 * np.quantile((self._quotes.spread - self._quotes.on(curve))[own], [0.25, 0.75])

    def notes(self, risky: int) -> list[str]:
        levels, scale = self._levels, self._scale

        def named(places: Sequence[int]) -> str:
            return listed((f"{scale[at]} {levels.level[at] * 1e4:,.0f}bp" for at in places), 30)

        wanted = [scale.index(name) for name in self._wanted]
        fitted = [at for at in wanted if levels.measured[at]]
        rest, bonds = risky - len(self._bonds), counted(len(self._bonds), "bond")
        without = f", leaving out {rest:,} for lack of a price, a rating or six months to run"
        notes = [
            f"Spreads were fitted to the prices of {bonds} of up to {self._quotes.times.max():.1f} "
            f"years{without * bool(rest)}."
            + f" At six years they are {named(fitted)}."
            * bool(fitted)
        ]
        if 2 * (at_par := sum(bond.price == 100 for bond in self._bonds)) > len(self._bonds):
            notes.append(
                f"{WARNING} {at_par:,} of the prices that spreads were fitted to are exactly 100. "
                "If those are no market prices, the curves show only the coupons."
            )
        if filled := [at for at in wanted if not levels.measured[at]]:
            basis = "the other ratings'" if levels.anchored else "one level for all the bonds"
            notes.append(
                f"{WARNING} these ratings have under {FEWEST_ISSUERS} issuers with prices, so "
                f"their spreads are the usual multiples of {basis}: {named(filled)}, at six "
                "years. They set the gain or loss when a rating changes. To give your own, write "
                f'spreads = {{ "{scale[filled[-1]]}" = "...bp", other = "fitted" }}.'
            )
        if pooled := [at for at in wanted if levels.reordered[at]]:
            notes.append(
                "A better rating's bonds were about as wide as a worse one's, or wider. These "
                f"curves were put in order, so that no downgrade is a gain: {named(pooled)}."
            )
        if negative := [at for at in fitted if levels.below[at]]:
            notes.append(
                f"{WARNING} most bonds of these ratings yield less than the government curve. "
                f"Their spreads were set to {named(negative)}. Check the curve's date and "
                "currency, and look for convertible or index-linked bonds."
            )
        if clashes := [
            f"{named([at])} against {named([at + 1])}"
            for at in range(len(scale) - 1)
            if (at in self._given) != (at + 1 in self._given)
            and levels.level[at] > levels.level[at + 1]
        ]:
            notes.append(
                f"{WARNING} a spread that was given is out of order with a fitted one, so a "
                f"downgrade is a gain: {listed(clashes, 6, '; ')}, at six years."
            )
        return notes
