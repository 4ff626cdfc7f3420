"""Why a bond's figure may not be its publisher's. The most particular cause that fits is given."""

from alm.jobs.analyse.fund import AnalysedFund
from scenario_trees.market.dates import years_between

_SAME_YIELD, _SAME_DURATION = 2e-4, 0.05
_UNKNOWN = "another price or settlement date, or terms that the file omits, such as a coupon step"


def likely_cause(fund: AnalysedFund, figure: str, place: int, ours: float, theirs: float) -> str:
    figures = fund.figures
    if theirs == 0:
        return "the publisher gives zero, which may stand for no figure"
    if figures.spread[place] > 0.1 and figures.clean_price[place] < 70:
        return "distressed: the publisher may limit its figure, or leave out accrued interest"
    if figures.securities[place].linked:
        return "index-linked: the publisher assumes other inflation, or scales its duration"
    if figure.startswith("yield"):
        return _of_yield(fund, figure, place, ours, theirs)
    if figure == "modified_duration":
        return _of_duration(fund, place, ours, theirs)
    calls = ", which values the call" * bool(figures.securities[place].calls)
    return f"the publisher's own curve and model{calls}"


def _of_yield(fund: AnalysedFund, figure: str, place: int, ours: float, theirs: float) -> str:
    figures = fund.figures
    bond, worst = figures.securities[place], figures.worst_dates[place]
    to_maturity = figure == "yield_to_maturity"
    if bond.floating and (to_maturity or worst == bond.maturity or not bond.floating.start):
        return "floating coupons: the margin, or the rates that they are projected at, differ"
    end = bond.maturity if to_maturity else worst
    if end and years_between(fund.market.as_of, end) < 1:
        return "repaid within a year, so a rounded price or a day's settlement moves its yield"
    if to_maturity and abs(figures.yield_to_worst[place] - theirs) <= _SAME_YIELD:
        return "the publisher's is our yield to worst"
    if bond.calls and not to_maturity:
        return "callable: the publisher's is to another date, or at another call price"
    other = 2 if bond.frequency == 1 else 1
    converted = other * ((1 + max(ours, -0.5) / bond.frequency) ** (bond.frequency / other) - 1)
    if abs(converted - theirs) < _SAME_YIELD / 2:
        return f"the publisher's is compounded {'twice' if other == 2 else 'once'} a year"
    if figure == "yield_to_worst" and theirs < ours and _yield_agrees(fund, place):
        return "the publisher's is to a call that the file omits"
    return _UNKNOWN


def _of_duration(fund: AnalysedFund, place: int, ours: float, theirs: float) -> str:
    figures = fund.figures
    bond = figures.securities[place]
    if abs(figures.particular["duration_to_maturity"][place] - theirs) <= _SAME_DURATION:
        return "the publisher's is to maturity, and ours is to the call or the reset"
    if bond.floating:
        return "floating coupons: the publisher has another reset date"
    if bond.calls:
        return "callable: the publisher's is to another date"
    if not _yield_agrees(fund, place):
        return _UNKNOWN
    if abs(ours * (1 + figures.yield_to_worst[place] / bond.frequency) - theirs) < 0.02:
        return "the publisher's is a Macaulay duration"
    if theirs < ours:
        return "the publisher's is to an earlier date: a call or reset that the file omits"
    return _UNKNOWN


def _yield_agrees(fund: AnalysedFund, place: int) -> bool:
    """Whether the bond's yield to maturity is the publisher's, or the publisher gives none."""
    ours, published = fund.figures.yield_to_maturity[place], fund.portfolio.published
    theirs = published.get("yield_to_maturity", {}).get(fund.figures.securities[place].id, ours)
    return bool(abs(ours - theirs) <= _SAME_YIELD)
