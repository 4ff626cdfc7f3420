"""Notes on what was assumed of the bonds in a holdings file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from alm.reading.holdings.conventions import US_30_360, YEARLY
from alm.reading.holdings.demand_notes import is_demand_note
from alm.reading.holdings.lines import HoldingLine
from alm.reading.holdings.positions import Holding
from alm.reading.holdings.sorting import SortedLines
from alm.reading.holdings.treatment import LOCAL, Treatment
from alm.reading.tables.ratings import AGENCIES
from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.ratings import GOVERNMENT
from scenario_trees.words import counted

_US_NAME = {"30/360": US_30_360}
"""By default a bond is marked with the bond basis wherever the two accrue alike."""


def note_terms(
    sorter: SortedLines, positions: Sequence[Holding], treatment: Treatment, as_of: date
) -> None:
    """Say what was assumed of the bonds' terms, and of how much of the portfolio."""
    assumed, final = sorter.assumed, {each.line.row: each for each in positions}
    last = {each.bond.id: each for each in positions}
    for each in positions:
        for fact in _left_out(each, treatment, as_of):
            assumed.note(each.line, fact)
    for each in sorter.positions:
        line, bond = each.line, each.bond
        read = final.get(line.row) or last.get(bond.id, each)
        priced, frequency = bond.price or read.bond.price, bond.frequency
        day_count = treatment.day_count or _US_NAME.get(bond.day_count, bond.day_count)
        government = bond.rating == GOVERNMENT and GOVERNMENT not in line.ratings
        named = line.issuer or line.name
        fixed = bond.coupon and not (bond.floating and bond.floating.start is None)
        fixed = fixed and read.bond.maturity == bond.maturity
        facts = {
            _rating_fact(line, treatment.split_rating): not government,
            'government debt, rated "GOV" and so free of credit risk': government,
            f"taken to pay {counted(frequency, 'coupon')} a year (frequency)": (
                line.frequency is None and fixed
            ),
            "in a currency whose bonds mostly pay once a year; if these do, set frequency = 1": (
                line.frequency is None
                and fixed
                and frequency == 2
                and treatment.conventions != LOCAL
                and line.currency.upper() in YEARLY
            ),
            f"taken to accrue on {day_count} (day_count)": not line.day_count and fixed,
            "in the first coupon period, so accruing from the date of issue": _is_new(bond, as_of),
            "no issuer, so each migrates and defaults as its own, unless ids join them": not (
                named or bond.pooled
            ),
            "sector joined to another spelling of its name": line.sector != bond.sector,
            "held short": each.par < 0,
            "index-linked, with a real coupon and price": bond.linked,
            "perpetual": bond.perpetual,
            "repaid in instalments": bond.sinking,
            "no par, so not held, but may be bought": not each.par,
            "no price or value, so valued on the curve of their rating": not priced,
            "a yield but no price; the yield was not used": not priced and line.stated_yield,
        }
        for fact in (fact for fact, applies in facts.items() if fact and applies):
            assumed.note(line, fact)
    assumed.write(sorter.shares, [each.line for each in sorter.positions])


def _left_out(position: Holding, treatment: Treatment, as_of: date) -> list[str]:
    """The terms that a bond is known to have, and was read without."""
    line, bond = position.line, position.bond
    uncalled = (line.callable or line.loan) and not bond.calls
    demand = uncalled and is_demand_note(position, as_of)
    ignored = uncalled and not (demand or line.never_called or treatment.calls)
    undated = uncalled and treatment.calls and not (line.never_called or line.terms.first_call)
    option = "as_bullets" if treatment.as_bullets else "calls = false"
    facts = {
        f"callable, but priced to maturity ({option})": ignored,
        "callable, but priced to maturity, for want of a `call_date`": undated,
        "a make-whole call, which is no option": line.never_called,
        "demand notes, whose resets and puts are not modelled": demand,
        "fixed-to-floating, but priced on its current coupon": (
            line.fixed_to_floating and not bond.floating
        ),
        "stepped or paid in kind, but priced on its current coupon": line.coupon_changes,
        "a put, which is not modelled": line.puttable,
        "a floor or a cap, which is not modelled": line.terms.bounded and bond.floating,
        "perpetual and callable, but with no reset, so the coupon was taken as fixed for ever": (
            bond.perpetual and bond.calls and not bond.floating
        ),
    }
    return [fact for fact, applies in facts.items() if applies]


def _rating_fact(line: HoldingLine, rule: str) -> str:
    """How the rule chose the line's rating, or "" if there is nothing to say."""
    option = f'(split_rating = "{rule}")'
    if rule not in AGENCIES:
        return f"split rating; the {rule} was used {option}" if len(set(line.ratings)) > 1 else ""
    if set(line.ratings) <= {GOVERNMENT}:
        return ""
    if rule in line.agencies:
        return f"the rating by {AGENCIES[rule]} was used {option}"
    return f"no rating marked as by {AGENCIES[rule]}, so the lower of the rest was used {option}"


def _is_new(bond: Bond, as_of: date) -> bool:
    if bond.issued is None or (as_of - bond.issued).days > 366:
        return False
    if bond.first_coupon:
        return bond.first_coupon > as_of
    return not bond.perpetual and bond.accrued(as_of) != replace(bond, issued=None).accrued(as_of)
