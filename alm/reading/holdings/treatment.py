"""What the user chose for lines that lack a term, or that are no plain bonds."""

from dataclasses import dataclass

from alm.reading.holdings.positions import MissingCoupons
from scenario_trees.market.market import Market

TREATMENTS = ("error", "cash", "exclude")
IMPLIED, NOT_RATED = "implied", "NR"
STATED = "stated"
US, LOCAL = CONVENTIONS = ("us", "local")
MISSING_PRICES = ("curve", "yield")
PAR_BASES = ("auto", "original", "current")
LINKED, SHORT, SWAP = KEEPABLE = ("linked", "short", "swap")
"""The kinds of line that not every job takes, and that `unsupported` therefore still sets aside."""
KEEP_ADVICE = 'Not every job takes them. To read them, set keep = ["{}"]{}.'


@dataclass(frozen=True)
class Treatment:
    unrated: str
    unsupported: str
    as_bullets: bool
    split_rating: str
    market_value: str
    frequency: int | None
    day_count: str | None
    pooled: bool
    coupons: MissingCoupons | None
    market: Market | None
    calls: bool | str
    par_basis: str
    keep: tuple[str, ...]
    conventions: str
    missing_price: str

    def takes(self, kind: str) -> bool:
        """Whether lines of one of the `KEEPABLE` kinds are read."""
        indexed = kind == LINKED and self.market is not None and self.market.inflation is not None
        return self.unsupported == "error" or kind in self.keep or indexed


class Lacking(Exception):
    """A line of a kind that is modelled cannot be read as such. `advice` is a sentence."""

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(reason, advice)
        self.reason, self.advice = reason, advice
