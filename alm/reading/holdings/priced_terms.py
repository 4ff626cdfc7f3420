"""The terms that are judged by each bond's price and its publisher's figures, in their order."""

from collections.abc import Sequence
from datetime import date

from alm.reading.holdings.assumed import Assumed
from alm.reading.holdings.calls import with_calls
from alm.reading.holdings.demand_notes import with_puts
from alm.reading.holdings.first_coupons import with_long_first_coupons
from alm.reading.holdings.inference import with_inferred_dates
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.resets import with_resets
from alm.reading.holdings.treatment import Treatment
from alm.reading.holdings.yield_prices import with_prices_from_yields


def with_priced_terms(
    positions: list[Holding], as_of: date, treatment: Treatment, assumed: Assumed
) -> list[Holding]:
    """Lots must have been added together, so that one bond has one price."""
    if treatment.missing_price == "yield":
        positions = with_prices_from_yields(positions, as_of, assumed)
    if not treatment.as_bullets:
        positions = with_puts(positions, as_of, assumed) if treatment.calls else positions
        positions = with_long_first_coupons(positions, as_of, assumed)
        if treatment.calls is True:
            positions = with_inferred_dates(positions, as_of, assumed)
        positions = with_resets(positions, as_of, treatment.market, assumed)
    return with_calls(positions, as_of, assumed) if treatment.calls else positions


def published_by_id(positions: Sequence[Holding]) -> dict[str, dict[str, float]]:
    """A linker's nominal yield rests on its publisher's view of inflation, so the real is kept."""
    figures: dict[str, dict[str, float]] = {}
    for each in positions:
        real = each.line.terms.real_yield if each.bond.linked else None
        for name, figure in each.line.published.items():
            nominal = real is not None and name in ("yield_to_maturity", "yield_to_worst")
            figures.setdefault(name, {})[each.bond.id] = (real or 0.0) if nominal else figure
    return figures
