"""How much may be bought of the bonds that are not held."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.programme.affine import Affine, totals
from models.programme.named import by_name
from models.rebalancing.period import AgencySetting
from scenario_trees.arrays import Floats
from scenario_trees.credit.names import issuer_called
from scenario_trees.errors import InputError, check_choice, check_rate
from scenario_trees.instruments.instrument import Asset

SUSPECT = 0.05
"""A candidate with a wider spread of its own is in distress, misrated or mispriced. Either market
model understates its risk, above all if it is about to mature, so an optimiser seeks it out."""


@dataclass(frozen=True, eq=False)
class NewBonds:
    """`upper` is each one's most weight, by column. Each of `rows` is zero or less."""

    upper: Floats
    rows: Affine
    share: float
    """Of the fund, that any issuer which is not named may be bought for."""
    screened: tuple[str, ...]
    """The ids that are `SUSPECT` and not named, and so may not be bought."""

    @classmethod
    def of(cls, period: AgencySetting, position_upper: Floats) -> "NewBonds | None":
        """An issuer's new bonds share its cap. In a position that is held, they also count
        towards its upper bound.
        """
        table, given = period.first, period.terms.max_new
        found, bonds = table.map, table.constituents
        if bonds is None or not len(new := np.flatnonzero(found.current == 0)):
            if given is not None:
                raise InputError("`max_new` is for bonds that are not held. Give `candidates`.")
            return None
        is_new = found.current[table.line_columns] == 0
        assets = [bonds.assets[at] for at in np.flatnonzero(is_new)]
        long = ~is_new & (table.line_par > 0) & ~table.swaps[table.line_columns]
        issuers = {bonds.assets[at].issuer for at in np.flatnonzero(long)}
        named = _named(given, assets)
        share = named.pop("other", 1 / max(len(issuers), 1))
        keys = [each.name if each.name in named else each.issuer for each in assets]
        caps, cap_of = np.unique(keys, return_inverse=True)
        most = np.array([named.get(key, share) for key in caps.tolist()])
        pairs = zip(assets, keys, strict=True)
        screened = np.array(
            [key not in named and bonds.own_spreads.get(e.name, 0) > SUSPECT for e, key in pairs]
        )
        values, weights = table.today / period.initial_wealth, Affine.each(np.arange(len(found.of)))
        upper = np.zeros(len(values))
        upper[new] = most[cap_of] / values[new] * ~screened
        joined = np.flatnonzero(found.held & (found.total(1 - found.current) > 0))
        room = (found.total(values * found.current) * position_upper.clip(0))[joined]
        rows = [
            totals(weights[new], cap_of, values[new], len(caps)) - most,
            totals(weights, found.of, values, len(found.names))[joined] - room,
        ]
        ids = tuple(assets[at].name for at in np.flatnonzero(screened))
        return cls(upper, Affine.stack(rows), share, ids)


def _named(given: float | Mapping[str, float] | None, assets: list[Asset]) -> dict[str, float]:
    """By id, issuer or "other"."""
    if given is None:
        return {}
    shares = by_name("max_new", given) if hasattr(given, "items") else {"other": given}
    known, found = {"other", *(n for each in assets for n in (each.name, each.issuer))}, {}
    for name, share in shares.items():
        check_rate("max_new" if name == "other" else f"max_new ({name})", share, 0, 1)
        own = name if name in known else issuer_called(name, assets)
        check_choice("max_new", own, sorted(known))
        found[own] = float(share)
    return found
