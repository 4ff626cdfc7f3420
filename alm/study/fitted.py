"""What a study must have for its spreads to be fitted, and which of its bonds count."""

from collections.abc import Callable, Iterable, Sequence

from alm.reading.holdings.reader import NoBonds
from alm.study.file_schema import PortfolioTable
from scenario_trees.errors import InputError
from scenario_trees.implied.fitting import NO_RATINGS
from scenario_trees.instruments.portfolio import Portfolio
from scenario_trees.market.ratings import GOVERNMENT, find_rating


def check_fitted(
    table: PortfolioTable | None, fitted: Iterable[str], given: Sequence[str], scale: Sequence[str]
) -> PortfolioTable:
    """`fitted` and `given` are the keys of `spreads`, and `scale` the matrix's ratings."""
    if table is None:
        raise InputError(
            "Spreads are fitted to the prices of a [portfolio], and this study has none. Give each "
            "rating's spread."
        )
    if table.missing_coupon == "par":
        raise InputError(
            'Spreads cannot be fitted with missing_coupon = "par", which takes coupons from the '
            "spreads. Give the coupons or the spreads."
        )
    free = [name for name in scale if find_rating(name, given) is None]
    for name in fitted:
        if not any(name == "other" or find_rating(each, [name]) for each in free):
            raise InputError(
                f'{name} = "fitted" would do nothing. The ratings of the transition matrix that '
                f"have no spread are: {', '.join(free) or 'none'}."
            )
    return table


def rated_by_agencies(read: Callable[[], Portfolio]) -> Portfolio:
    """Of a file whose other bonds will have implied ratings. `read` leaves those out."""
    try:
        rated = read()
    except NoBonds:
        raise InputError(NO_RATINGS) from None
    if all(bond.rating == GOVERNMENT for bond in rated.bonds):
        raise InputError(NO_RATINGS)
    return rated
