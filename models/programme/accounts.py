"""What a rule can measure. Every job's variables, and every job's numbers, answer the same way."""

from collections.abc import Mapping

from models.programme.affine import Amounts
from models.programme.fund import Setting
from models.programme.problem import Problem
from scenario_trees.errors import InputError

FOR_A_SCHEME = "This objective or limit is for a pension scheme. Use `plan_pension`."
_FOR_POSITIONS = "This objective is for a table of credit losses. Use `rebalance`."


class Accounts:
    """A fund's accounts at each node, as a limit or an objective sees them.

    Each method takes a stage, where 0 is the valuation date, and gives an amount for each node of
    that stage, in shares of initial wealth. While a programme is built the amounts are linear
    expressions, and when an answer is checked or scored they are NumPy arrays. So use only what
    both have: add and subtract them, multiply them by numbers or arrays, and index them with an
    array of positions. A job that does not have an amount raises `InputError` and says why.

    Attributes
    ----------
    setting
        The fund on its tree. It has `tree`, `initial_wealth` (money), `trading_stages`, and `paid`,
        which lists by stage the liabilities due so far. Read it here, and not from the `setting`
        that `Limit.conditions` was given, because out of sample the scenarios are other ones.

    Examples
    --------
    >>> def shortfall(accounts: alm.Accounts, stage: int):
    ...     return 1 - accounts.wealth(stage)
    >>> alm.Measure("cvar", shortfall, stage=1, confidence=0.95).statistic
    'cvar'
    """

    setting: Setting
    reason = "It is known only at the dates that trade."
    """Why an amount is missing."""

    def wealth(self, stage: int) -> Amounts:
        """Wealth after the liability and before trading.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise self._lacks("wealth")

    def cash(self, stage: int) -> Amounts:
        """Cash after the liability and any trading, less what is borrowed.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise self._lacks("cash")

    def holdings(self, stage: int) -> Amounts:
        """Market values after trading: every asset at the first node, then at the next.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node and asset.
        """
        raise self._lacks("holdings")

    def notional(self, stage: int) -> Amounts:
        """Swaps' notional after trading, laid out as `holdings` is. Other assets have zero.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node and asset.
        """
        raise self._lacks("notional")

    def invested(self, stage: int) -> Amounts:
        """Holdings and cash after trading, without swaps. In a rebalancing, holdings alone.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise self._lacks("what is invested")

    def traded(self, stage: int) -> Amounts:
        """Purchases plus sales: market values, and for swaps notional.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise self._lacks("trades")

    def net_purchases(self, stage: int) -> Amounts:
        """Purchases less sales, laid out as `holdings` is: market values, and for swaps notional.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node and asset.
        """
        tree = self.setting.tree
        if stage or tree.by_notional.any():
            raise self._lacks("each asset's trades")
        return self.holdings(0) - (self.setting.opening.units * tree.stages[0].price).ravel()

    def count(self, stage: int) -> Amounts:
        """The number of assets held after trading. This makes the programme a MIP.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise self._lacks("the number of holdings")

    def contribution(self, stage: int) -> Amounts:
        """In a pension study, what the sponsor pays each year until the next date.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise InputError(FOR_A_SCHEME)

    def loss(self, stage: int, benchmark: Mapping[str, float] | bool = False) -> Amounts:
        """In a rebalancing, the loss from the no-migration value, less any `benchmark`'s loss.

        Parameters
        ----------
        stage : int
            The date's position in the tree. 0 is the valuation date.
        benchmark : mapping or bool, default False
            Shares of the initial value by position, or True for the loss table's own benchmark.

        Returns
        -------
        Amounts
            One for each node at that date.
        """
        raise InputError(_FOR_POSITIONS)

    def no_migration_value(self) -> Amounts:
        """In a rebalancing, the value at the horizon if no rating changes. It is one amount.

        Returns
        -------
        Amounts
            A single amount.
        """
        raise InputError(_FOR_POSITIONS)

    def _lacks(self, amount: str) -> InputError:
        return InputError(f"This rule measures {amount}. {self.reason}")


class ProgrammeAccounts(Accounts):
    """Accounts whose amounts are expressions in the variables of `problem`, from stage `start`."""

    problem: Problem
    start = 0

    def forbid_churn(self, stage: int) -> None:
        """Sell no more than was held. Without costs there is nothing to forbid."""
