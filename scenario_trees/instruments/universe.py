"""A fund's securities, placed on the rating scale and sorted into issuers, pools and types."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from scenario_trees.arrays import Floats, Ints
from scenario_trees.credit.correlation import Loadings
from scenario_trees.credit.correlation_matrix import PairwiseCorrelation
from scenario_trees.credit.credit import Credit
from scenario_trees.credit.names import issuer_names
from scenario_trees.credit.pools import pooled_loadings
from scenario_trees.credit.seniority import Recoveries
from scenario_trees.dynamics.fat_tailed import fat_tailed_in
from scenario_trees.dynamics.model import MarketModel
from scenario_trees.errors import InputError
from scenario_trees.instruments.classes import AssetClass
from scenario_trees.instruments.instrument import Asset, Instrument, InstrumentGroup, Security
from scenario_trees.instruments.issuers import IssuerBonds
from scenario_trees.instruments.own_risk import ProportionalBonds, ProportionalPools
from scenario_trees.instruments.pools import PooledBonds
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.instruments.specific import specific_loadings
from scenario_trees.market.ratings import GOVERNMENT, find_rating
from scenario_trees.words import counted, listed

_PROPORTIONAL: dict[type[Instrument], type[Instrument]] = {
    IssuerBonds: ProportionalBonds,
    PooledBonds: ProportionalPools,
}
"""What values bonds under the fat-tailed model."""


class Universe:
    """`rating` is each security's position on `scale`, or -1 for one without credit risk.

    One issuer's bonds migrate together. Where they have different ratings (senior and junior
    debt, say) the issuer takes the lowest, and each bond's z-spread still matches its price.
    `obligor` numbers the single issuers and then the pools. An issuer takes the sector of its
    security that is largest in `sizes`. `scale` is the transition matrix's, unless it is given.
    """

    def __init__(
        self,
        securities: Sequence[Security],
        credit: Credit,
        sizes: Floats | None = None,
        scale: Sequence[str] | None = None,
    ) -> None:
        if not securities:
            raise InputError("A tree needs at least one bond.")
        self.securities, self.credit = Portfolio(tuple(securities)).bonds, credit
        self._sizes = np.ones(len(securities)) if sizes is None else sizes
        self.notes: list[str] = []
        scale = credit.matrix.ratings if scale is None else scale
        self.rating = np.array([_position(each, scale) for each in securities], dtype=np.int8)
        self.scale = tuple(scale) if (self.rating >= 0).any() else ()
        self.recoveries = Recoveries(securities, self.rating >= 0, credit.recoveries)
        pooled = np.array([each.pooled for each in securities])
        self.pools = np.flatnonzero((self.rating >= 0) & pooled)
        self.singles = np.flatnonzero((self.rating >= 0) & ~pooled)
        issued = defaultdict(list)
        for place in self.singles.tolist():
            issued[securities[place].issuer or securities[place].id].append(place)
        self._members = [*issued.values(), *([place] for place in self.pools.tolist())]
        self.obligor: Ints = np.full(len(securities), -1)
        for number, members in enumerate(self._members):
            self.obligor[members] = number
        self.issuer_rating = np.array([self.rating[e].max() for e in issued.values()], np.int8)
        if mixed := [name for name, each in issued.items() if np.ptp(self.rating[each])]:
            self.notes.append(
                f"The bonds of {counted(len(mixed), 'issuer')} have different ratings, and all "
                f"took their issuer's lowest: {listed(mixed, 10, '; ')}."
            )
            self.rating[self.singles] = self.issuer_rating[self.obligor[self.singles]]

    @property
    def obligor_rating(self) -> Ints:
        return np.append(self.issuer_rating, self.rating[self.pools])

    @cached_property
    def assets(self) -> tuple[Asset, ...]:
        names = [*self.scale, GOVERNMENT]
        return tuple(
            each.asset
            if isinstance(each, AssetClass)
            else Asset(each.id, each.issuer or each.id, names[rating], each.sector, *_read(each))
            for each, rating in zip(self.securities, self.rating, strict=True)
        )

    @property
    def growth(self) -> dict[str, tuple[float, float]]:
        """The premium and the volatility of each growth class, which the market model moves."""
        found = {}
        for each in self.securities:
            if isinstance(each, AssetClass) and each.type == "growth":
                if each.premium is None or each.volatility is None:
                    raise InputError(f'Asset class "{each.name}" needs `premium` and `volatility`.')
                found[each.name] = each.premium, each.volatility
        return found

    def largest(self, members: Sequence[int]) -> int:
        """Of some securities, the one whose sector stands for them all."""
        return max((bool(self.securities[at].sector), self._sizes[at], at) for at in members)[-1]

    @cached_property
    def loadings(self) -> Loadings:
        """Each obligor's, on the credit factors."""
        credit, obligors = self.credit, [self.securities[self.largest(e)] for e in self._members]
        pooled = np.array([each.pooled for each in obligors], dtype=bool)
        names = [each.id if each.pooled else each.issuer or each.id for each in obligors]
        if any(asset.listed_as for asset in self.assets):
            spelt = issuer_names(self.assets[at] for at in self.singles.tolist())
            names = [spelt.get(name, name) for name in names]
        sectors = [each.sector for each in obligors]
        found = pooled_loadings(credit.correlation if names else 0.0, names, sectors, pooled)
        if credit.recovery_correlation and isinstance(credit.correlation, PairwiseCorrelation):
            raise InputError(
                "`recovery_correlation` ties recovery to an issuer's factors, and a matrix or a "
                "history names none. Use one correlation, industries or indices."
            )
        notes = list(found.notes)
        if credit.recovery_correlation and (idle := (~found.weights.any(axis=1)).sum()):
            notes.append(
                f"`recovery_correlation` has no effect on {counted(idle, 'issuer')} with no "
                "loading on any factor."
            )
        if split := sorted(
            name
            for name, sector, members in zip(names, sectors, self._members, strict=True)
            if {self.securities[at].sector for at in members} - {sector, ""}
        ):
            notes.append(
                f"The bonds of {counted(len(split), 'issuer')} name several sectors, and all took "
                f"that of their issuer's largest holding: {listed(split, 10, '; ')}."
            )
        return replace(found, notes=tuple(notes))

    def instruments(self, model: MarketModel) -> list[tuple[Ints, Instrument]]:
        """Each group's columns, and what values it. Pools are together if they move alike."""
        groups, issuers = defaultdict(list), len(self.issuer_rating)
        core, specific = fat_tailed_in(model), None
        if core:
            specific = specific_loadings(self.securities, self.singles, self.obligor, core.terms)
        for place, obligor in enumerate(self.obligor.tolist()):
            risk = self.loadings.weights[obligor].tobytes() if obligor >= issuers else obligor >= 0
            kind, odds = self.securities[place].instrument, None
            if core and (kind := _PROPORTIONAL.get(kind, kind)) is ProportionalPools:
                priced = getattr(self.securities[place], "price", None) is not None
                odds = self.rating[place], priced and place + 1
            groups[kind, risk, odds].append(place)
        found = []
        for (kind, risk, _), places in groups.items():
            columns, terms = np.array(places), [self.securities[at] for at in places]
            credit = self.rating[columns], self.obligor[columns], risk is True
            own = self.recoveries.of(columns), None if specific is None else specific[:, columns]
            group = InstrumentGroup(terms, model, self.credit, self.scale, *credit, *own)
            found.append((columns, kind(group)))
        return found


def _read(security: Security) -> tuple[str, float | None, bool]:
    """What reading a file adds to a bond, and how the security is held."""
    listed_as, spread = (
        getattr(security, "listed_as", ""),
        getattr(security, "implied_spread", None),
    )
    return str(listed_as), spread, security.by_notional


def _position(security: Security, scale: Sequence[str]) -> int:
    if security.rating is None or security.rating == GOVERNMENT:
        return -1
    if (found := find_rating(security.rating, scale)) is None:
        raise InputError(
            f'{type(security).__name__} "{security.id}" is rated "{security.rating}", which the '
            f'transition matrix lacks. It has {", ".join(scale)}; use "{GOVERNMENT}" for a bond '
            "without credit risk."
        )
    return scale.index(found)
