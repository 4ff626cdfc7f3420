"""Makes the bond-tracking study's synthetic files: `python -m case_studies.synthetic_index`.

Nothing here is market data: the issuers are invented, and the dates lie in the future. Zero rates
follow a level, a slope and a curvature. A bond's spread is its rating's usual one, times lognormal
factors for the market, its sector, its issuer and itself. The market's jumps once. Ratings drift
by a notch at a time, and `STORIES` adds the rarer events, so that each is seen in two years.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from scenario_trees.instruments.bonds import Bond
from scenario_trees.market.dates import add_months

SEED, MONTHS, FIRST = 1, 24, date(2030, 12, 31)
TENORS = {"3m": 0.25, "1y": 1, "2y": 2, "3y": 3, "5y": 5, "7y": 7, "10y": 10, "20y": 20, "30y": 30}
SPREADS = {"AA": 50, "AA-": 58, "A+": 68, "A": 78, "A-": 92, "BBB+": 112, "BBB": 135, "BBB-": 175}
SPREADS |= {"BB+": 260, "B-": 900, "CCC": 2200}
"""In basis points, at seven years."""
SECTORS = ("Banking", "Consumer", "Energy", "Industrial", "Technology", "Utility")
COUNTRIES = {"US": 0.6, "UK": 0.15, "France": 0.1, "Japan": 0.15}
NAMES = [
    "Alder",
    "Aspen",
    "Balsam",
    "Banyan",
    "Beech",
    "Birch",
    "Bramble",
    "Briar",
    "Catalpa",
    "Cedar",
    "Clover",
    "Cypress",
    "Damson",
    "Elder",
    "Fennel",
    "Fern",
    "Gorse",
    "Hawthorn",
    "Hazel",
    "Heather",
    "Holly",
    "Hornbeam",
    "Juniper",
    "Larch",
    "Laurel",
    "Linden",
    "Lupin",
    "Madder",
    "Mallow",
    "Maple",
    "Medlar",
    "Myrtle",
    "Nettle",
    "Olive",
    "Poplar",
    "Quince",
    "Rowan",
    "Sallow",
    "Sedge",
    "Sorrel",
    "Spruce",
    "Tamarisk",
    "Teasel",
    "Thistle",
    "Vetch",
    "Walnut",
    "Willow",
    "Yarrow",
]
VOLATILITIES = {"market": 0.30, "sector": 0.08, "issuer": 0.10, "bond": 0.09}
"""Of the log spread, over a year."""
RATE_VOLATILITIES = np.array([0.008, 0.009, 0.015])
JUMP_MONTH, JUMP = 9, 0.45
STORIES = {
    "Gorse": {10: "BB+"},
    "Nettle": {15: "BB+"},
    "Bramble": {12: "D"},
    "Thistle": {17: "B-", 19: "CCC", 21: "gone"},
}
"""Small issuers that start at BBB-, with what they become by month."""
UNPRICED = "Sedge", range(5, 8)
"""The issuer whose first bond has no price in these months."""
DEFAULT_DAY, DEFAULT_PRICE = date(2031, 12, 10), 38.0


@dataclass
class Issue:
    bond: Bond
    par: int
    own: float
    """The log of its own factor."""


class SyntheticIndex:
    def __init__(self) -> None:
        self.random = random = np.random.default_rng(SEED)
        self.day, self.rates, self.market = FIRST, np.zeros(3), 0.0
        self.sectors = dict.fromkeys(SECTORS, 0.0)
        self.issuers = {name: 0.12 * random.standard_normal() for name in NAMES}
        grades = [*SPREADS][:7]
        odds = [0.04, 0.06, 0.12, 0.18, 0.2, 0.22, 0.18]
        self.ratings = {name: str(random.choice(grades, p=odds)) for name in NAMES}
        self.ratings |= dict.fromkeys(STORIES, "BBB-")
        countries = random.choice([*COUNTRIES], len(NAMES), p=[*COUNTRIES.values()])
        self.countries = dict(zip(NAMES, map(str, countries), strict=True))
        self.issues: list[Issue] = []
        self.events: list[dict[str, object]] = []
        self._count = 0
        for name in NAMES:
            for _ in range(2 if name in STORIES else 1 + random.poisson(2.2)):
                self._issue(name, seasoned=True)

    def zero(self, years: np.ndarray) -> np.ndarray:
        level, slope, bend = self.rates
        short = -np.expm1(-years / 3) / (years / 3)
        hump = short - np.exp(-years / 3)
        return 0.045 + level * np.exp(-0.01 * years) + (slope - 0.01) * short + bend * hump

    def step(self, month: int) -> None:
        random = self.random
        self.day = add_months(FIRST, month, month_end=True)

        def shock(kind: str) -> float:
            return VOLATILITIES[kind] * float(random.standard_normal()) / 12**0.5

        self.rates = 0.98 * self.rates + random.standard_normal(3) * RATE_VOLATILITIES / 12**0.5
        self.market = 0.93 * self.market + shock("market") + JUMP * (month == JUMP_MONTH)
        self.sectors = {name: own + shock("sector") for name, own in self.sectors.items()}
        self.issuers = {name: own + shock("issuer") for name, own in self.issuers.items()}
        for issue in self.issues:
            issue.own += shock("bond")
        for name in NAMES:
            self._migrate(name, month)
        self.issues = [each for each in self.issues if self._lasts(each)]
        for name in random.choice([e for e in NAMES if e not in STORIES], random.poisson(1.3)):
            self._issue(str(name), seasoned=False)

    def rows(self, month: int) -> list[dict[str, object]]:
        found: list[dict[str, object]] = []
        blank = next(each for each in self.issues if each.bond.issuer == UNPRICED[0])
        for each in self.issues:
            bond, name = each.bond, each.bond.issuer
            priced = each is not blank or month not in UNPRICED[1]
            row = {"date": self.day, "id": bond.id, "issuer": name, "sector": bond.sector}
            row |= {"country": self.countries[name], "rating": self.ratings[name]}
            row |= {"coupon": f"{100 * bond.coupon:g}%", "maturity": bond.maturity}
            row |= {"call_date": bond.calls[0][0] if bond.calls else None, "par": each.par}
            found.append(row | {"price": round(self._price(each), 3) if priced else None})
        return found

    def _migrate(self, name: str, month: int) -> None:
        """The market sees a change of one notch coming, so half of it is in the price already."""
        grades, draw, old = [*SPREADS][:8], self.random.random(), self.ratings[name]
        if name in STORIES:
            self.ratings[name] = STORIES[name].get(month, "gone" if old == "D" else old)
            return
        place = grades.index(old) + (draw < 0.012) - (draw > 0.992)
        self.ratings[name] = new = grades[int(np.clip(place, 0, len(grades) - 1))]
        self.issuers[name] -= 0.5 * np.log(SPREADS[new] / SPREADS[old])

    def _lasts(self, issue: Issue) -> bool:
        """An issuer calls at the first chance if that is cheaper. Its bond then just vanishes."""
        bond = issue.bond
        if (rating := self.ratings[bond.issuer]) == "D":
            event = {"id": bond.id, "date": DEFAULT_DAY, "event": "defaulted"}
            self.events.append(event | {"price": DEFAULT_PRICE})
        if rating == "gone" or bond.maturity <= self.day:
            return False
        if not bond.calls or bond.calls[0][0] > self.day or self._straight(issue) < 100.5:
            return True
        day = max(bond.calls[0][0], self.day.replace(day=15))
        self.events.append({"id": bond.id, "date": day, "event": "called", "price": 100.0})
        return False

    def _issue(self, name: str, seasoned: bool) -> None:
        """A new bond is dated on a coupon date, and issued at about par."""
        random, self._count = self.random, self._count + 1
        years = int(random.choice([3, 5, 7, 10, 20, 30], p=[0.1, 0.24, 0.16, 0.3, 0.08, 0.12]))
        small = name in STORIES or name == UNPRICED[0]
        years = int(random.choice([7, 10])) if small else years
        age = int(random.integers(0, 12 * (3 if small else min(years, 10)) - 2)) if seasoned else 0
        maturity = add_months(self.day.replace(day=15), 12 * years - age)
        callable_ = seasoned and not small and 5 <= years <= 10 and random.random() < 0.12
        call = add_months(self.day.replace(day=15), int(random.integers(4, 30)))
        calls = call if callable_ and (maturity - call).days > 365 else ()
        spread = self._spread(name, 0.0, years)
        coupon = float(self.zero(np.array(years))) + spread + 0.009 * bool(calls)
        coupon += 0.009 * random.standard_normal() * (seasoned and not calls)
        terms: dict[str, Any] = {
            "issuer": name,
            "sector": SECTORS[NAMES.index(name) % len(SECTORS)],
            "calls": calls,
        }
        bond = Bond(f"SYN{self._count:03}", "A", round(800 * coupon) / 800, maturity, **terms)
        par = 300 if name in STORIES else 50 * round(15 * np.exp(0.5 * random.standard_normal()))
        self.issues.append(Issue(bond, par, 0.05 * random.standard_normal()))

    def _spread(self, name: str, own: float, years: float) -> float:
        sector = self.sectors[SECTORS[NAMES.index(name) % len(SECTORS)]]
        factor = np.exp(self.market + sector + self.issuers[name] + own)
        return float(1e-4 * SPREADS[self.ratings[name]] * factor * (min(years, 15) / 7) ** 0.25)

    def _straight(self, issue: Issue, until: date | None = None) -> float:
        """The clean price of a bullet that is repaid at maturity, or else at par on `until`."""
        bond = issue.bond
        flows = [each for each in bond.cash_flows(self.day) if not until or each[0] <= until]
        flows += [(until, 1 + bond.accrued(until))] if until else []
        times = np.array([(day - self.day).days / 365 for day, _ in flows])
        spread = self._spread(bond.issuer, issue.own, (bond.maturity - self.day).days / 365)
        discounts = np.exp(-(self.zero(times) + spread) * times)
        return 100 * float(discounts @ [amount for _, amount in flows] - bond.accrued(self.day))

    def _price(self, issue: Issue) -> float:
        """A call is worth what a normal move in yields of 1% a year makes it."""
        bond = issue.bond
        if self.ratings[bond.issuer] == "D":
            return DEFAULT_PRICE - 2.5
        straight = self._straight(issue)
        if not bond.calls:
            return straight
        first = max(bond.calls[0][0], add_months(self.day, 1))
        gain, wait = straight - self._straight(issue, first), (first - self.day).days / 365
        left = (bond.maturity - first).days / 365
        deviation = 0.85 * left * (wait + 0.1 * left) ** 0.5
        ratio = gain / deviation
        option = gain * ndtr(ratio) + deviation * np.exp(-(ratio**2) / 2) / (2 * np.pi) ** 0.5
        return float(straight - option)


def tables() -> dict[str, pd.DataFrame]:
    """By the names of their files."""
    index, rows, curves = SyntheticIndex(), [], []
    for month in range(MONTHS + 1):
        if month:
            index.step(month)
        rows += index.rows(month)
        rates = (100 * index.zero(np.array([*TENORS.values()]))).round(3)
        curves.append({"date": index.day, **dict(zip(TENORS, rates, strict=True))})
    return {
        "synthetic-index.csv": pd.DataFrame(rows),
        "synthetic-curves.csv": pd.DataFrame(curves),
        "synthetic-events.csv": pd.DataFrame(index.events),
    }


if __name__ == "__main__":
    for file, made in tables().items():
        made.to_csv(
            Path(__file__).parent / "bond-tracking" / file, index=False, lineterminator="\n"
        )
