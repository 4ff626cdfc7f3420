"""What can happen to a bond between two dates, and the rules for one that has no price."""

from dataclasses import dataclass
from datetime import date

from scenario_trees.errors import check_choice, check_rate

PRICED, MATURED, CALLED, DEFAULTED, UNPRICED = EVENTS = (
    "priced",
    "matured",
    "called",
    "defaulted",
    "unpriced",
)
IN_DEFAULT = "D"
"""The rating of a bond that has defaulted."""
SHORTEST_MONTHS = 13
"""Most indices drop a bond in its last year, so one that goes by then has not gone for a reason."""

PEERS, LAST_SPREAD, LAST_PRICE, ERROR = UNPRICED_RULES = ("peers", "spread", "last-price", "error")
DEFAULT, CARRY = "default", "carry"


@dataclass(frozen=True)
class BondEvent:
    """One thing that happened to a bond. `price` is clean and per 100, and `basis` says how it
    is known. It is `assumed` if a rule stood in for the data.
    """

    id: str
    date: date
    event: str
    price: float | None = None
    basis: str = "the events table"
    assumed: bool = False


@dataclass(frozen=True)
class ExitRules:
    """For a bond that a snapshot does not price. `read_snapshots` describes each rule."""

    unpriced: str = PEERS
    distressed: str = DEFAULT
    distressed_spread: float = 0.10
    recovery: float = 0.40

    def __post_init__(self) -> None:
        check_choice("unpriced", self.unpriced, UNPRICED_RULES)
        check_choice("distressed", self.distressed, (DEFAULT, CARRY, ERROR))
        check_rate("distressed_spread", self.distressed_spread, 0.01, 1)
        check_rate("recovery", self.recovery, 0, 1)
