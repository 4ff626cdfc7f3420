"""A run's holdings, with the bonds that may be bought and any index beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alm.reading.holdings.common_list import CommonList
from alm.reading.holdings.labels import JoinedLabels
from alm.study.index_file import with_index
from alm.trees import as_portfolio
from models.programme.named import by_name
from models.rebalancing.constituents import CURRENT, Constituents
from scenario_trees.errors import InputError, about, check_choice
from scenario_trees.generation.streaming.exposures import Exposures
from scenario_trees.instruments.bonds import Bond
from scenario_trees.instruments.instrument import Asset
from scenario_trees.instruments.portfolio import Labels, Portfolio, check_labels
from scenario_trees.market.ratings import GOVERNMENT, find_rating
from scenario_trees.words import counted, listed

Candidates = Portfolio | Sequence[Bond] | bool | None
Index = Portfolio | Mapping[str, float] | str | None


@dataclass(frozen=True, eq=False)
class Widened:
    """`exposures` have the candidates too, with no par. Without any, they are the run's own."""

    exposures: Exposures
    constituents: Constituents


def widened(run: Exposures, candidates: Candidates, index: Index, labels: Labels | None) -> Widened:
    """The fund's own ids, terms and prices stand. Another file's bonds are matched to them."""
    known, market, notes = run.portfolio, run.as_given[1], list[str]()
    buyable: set[str] = set()
    if not (candidates is None or isinstance(candidates, bool)):
        with about("candidates"):
            known, ids = _joined(known, as_portfolio(candidates, market), "the candidates", notes)
        buyable = set(ids.values())
    weights: Mapping[str, float] = {}
    if isinstance(index, str):
        check_choice("index", index, [CURRENT])
    elif isinstance(index, Portfolio) or hasattr(index, "columns"):
        with about("index"):
            own = with_index(Portfolio(()), as_portfolio(index, market), market, tracking=False)
            known, ids = _joined(known, own, "the index", notes)
        weights = {ids[name]: weight for name, weight in own.index.items()}
    elif index is not None:
        weights = replace(known, index=by_name("index", index)).index
        if not any(weights.values()):
            raise InputError("An index needs weights above zero.")
    if candidates is None or candidates is True:
        buyable = {e.id for e in known.bonds if candidates or weights.get(e.id)}
    new = [e for e in known.bonds if e.id in buyable and not known.holdings.get(e.id)]
    new = [each for each in new if not each.by_notional]
    if not new and candidates is not None and candidates is not False:
        raise InputError(
            "There are no candidates that are not held. List them in the holdings with no par, or "
            "give them as `candidates`; in a study, as the file of [candidates]."
        )
    if labels is not None:
        check_labels(labels)
    wide = _with_candidates(run, known, new, notes) if new else run
    terms: dict[str, Any] = {
        "index": index if isinstance(index, str) else weights,
        "notes": tuple(notes),
    }
    terms["labels"] = known.labels if labels is None else labels
    return Widened(wide, _constituents(wide, known, weights, terms))


def _joined(
    fund: Portfolio, other: Portfolio, words: str, notes: list[str]
) -> tuple[Portfolio, dict[str, str]]:
    """The fund's bonds and then the other's; and the id there of each of the other's."""
    common = CommonList(other.bonds, fund.bonds, *(np.zeros(len(e.bonds)) for e in (other, fund)))
    pairs = zip(fund.bonds, common.securities, strict=False)
    ours = [replace(own, sector=e.sector) if e.sector != own.sector else own for own, e in pairs]
    bonds = (*ours, *common.securities[len(ours) :])
    ids = {each.id: bonds[at].id for each, at in zip(other.bonds, common.of_fund, strict=True)}
    held = {each.id: each.issuer for each in fund.bonds if fund.holdings.get(each.id)}
    theirs, issuers = [bonds[at] for at in common.of_fund], set(held.values())
    kin = sum(each.issuer in issuers and each.id not in held for each in theirs)
    notes += [note for note in other.notes if note not in fund.notes]
    notes.append(
        f"Of the {counted(len(theirs), 'bond')} of {words}, {sum(e.id in held for e in theirs):,} "
        f"are held, and keep the fund's terms and prices. Another {kin:,} are of issuers that are "
        "held. An issuer that the two name differently counts as two, unless `issuers` joins them."
    )
    kept = {each.id: each.id for each in fund.bonds}
    labels = JoinedLabels([(fund.labels, kept), (other.labels, ids)])
    return replace(fund, bonds=bonds, labels=labels), ids


def _with_candidates(
    run: Exposures, known: Portfolio, new: Sequence[Any], notes: list[str]
) -> Exposures:
    """An issuer migrates from its lowest rating, which a bond that is not held must not lower."""
    rated = {e.issuer: e.rating for e in run.universe.assets if e.rating != GOVERNMENT}
    singles = [each for each in new if each.issuer in rated and not each.pooled]
    scale = run.credit.matrix.ratings
    lifted = {
        each.id: replace(each, rating=rated[each.issuer])
        for each in singles
        if _rank(each.rating, scale) > _rank(rated[each.issuer], scale)
    }
    if lifted:
        notes.append(
            "A candidate that is rated below what is held of its issuer migrates from the issuer's "
            f"rating, and keeps its own spread: {listed(lifted)}."
        )
    if unpriced := [each.id for each in new if getattr(each, "price", 0) is None]:
        notes.append(
            f"{counted(len(unpriced), 'candidate')} with no price would be bought at the value "
            f"that the rating's curve gives: {listed(unpriced)}."
        )
    ids = {each.id for each in new}
    bonds = (
        lifted.get(e.id, e)
        for e in known.bonds
        if e.id in ids or known.holdings.get(e.id) or e.by_notional
    )
    both = Portfolio(
        tuple(bonds), {k: e for k, e in known.holdings.items() if e}, known.cash, notes=known.notes
    )
    with about("candidates"):
        return Exposures(both, run.as_given[1], run.credit, run.valuation, run.dates, ids)


def _constituents(
    run: Exposures, known: Portfolio, weights: Mapping[str, float], terms: Mapping[str, Any]
) -> Constituents:
    scale, listed_as = run.credit.matrix.ratings, {each.id: each for each in known.bonds}
    securities, assets = [listed_as[each.id] for each in run.bonds], []
    for own, asset in zip(securities, run.universe.assets, strict=True):
        lower = _rank(own.rating, scale) > _rank(asset.rating, scale)
        rating = find_rating(own.rating, scale) if lower else asset.rating
        assets.append(replace(asset, rating=rating or "", sector=own.sector or asset.sector))
    simulated = {each.id for each in securities}
    for own in (e for e in known.bonds if weights.get(e.id) and e.id not in simulated):
        rating = find_rating(own.rating, scale) or own.rating
        assets.append(Asset(own.id, own.issuer, rating, own.sector, getattr(own, "listed_as", "")))
        securities.append(own)
    return Constituents(
        tuple(securities),
        tuple(assets),
        run.as_given[1],
        tuple(scale),
        run.cash,
        own_spreads={
            k: e for _, own in run.generator.instruments for k, e in own.z_spreads.items()
        },
        **terms,
    )


def _rank(rating: str | None, scale: Sequence[str]) -> int:
    """Higher for a lower rating, and -1 for one that is not on the scale."""
    found = find_rating(rating, scale) if rating else None
    return scale.index(found) if found else -1
