"""Classes of many issuers' bonds, which lose their expected share to default."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenario_trees.arrays import Floats, Own
from scenario_trees.credit.seniority import Tied
from scenario_trees.dynamics.model import MarketState
from scenario_trees.instruments.contingent import ContingentStep, Survival
from scenario_trees.instruments.fixed import FixedBonds, given_default
from scenario_trees.instruments.instrument import Advance, CreditEvents


class PooledBonds(FixedBonds):
    """Classes of many issuers. A unit of one is a fixed set of bonds, whose ratings spread out.

    Pools that start in one rating move alike, so each such rating carries one mix of states.
    """

    def opening(self) -> Own:
        every, own = np.eye(self.states.default), dict(super().opening())
        if self.contingent:
            own["left"] = every[self.group.rating[self.contingent.columns]][None]
        return {**own, "mix": every[np.unique(self.group.rating)][None]}

    def outstanding(self, time: float, own: Own) -> Floats:
        mix_of = np.unique(self.group.rating, return_inverse=True)[1]
        surviving = own["mix"].sum(axis=-1)[:, mix_of]
        if self.contingent:
            surviving[:, self.contingent.columns] = 1
        return super().outstanding(time, own) * surviving

    def advance(
        self, before: MarketState, after: MarketState, credit_events: CreditEvents, own: Own
    ) -> Advance:
        period, draws = self.period(before.time, after.time), credit_events.draws
        mix_of = np.unique(self.group.rating, return_inverse=True)[1]
        shares = credit_events.shares(np.arange(self.states.ratings))
        was, step = own["mix"], self.states.matrix(shares)
        now, prices, promised = was @ step, self.by_rating(after), period.promised(after)
        failing = (was * step[:, None, :, -1]).transpose(2, 0, 1)[..., mix_of]
        surviving = now[..., :-1].transpose(2, 0, 1)[..., mix_of]
        cash = partial(period.expected_default_cash, after, prices, promised)
        income, handed_on = surviving.sum(axis=0) * promised, {"mix": now[..., :-1]}
        if self.contingent:
            # Calls thin each rating at its own pace, so each such pool carries its own mix.
            at = self.contingent.columns
            contingent, found = self.in_each_state(before, after, own)
            mix = (own["left"] @ step)[..., :-1].transpose(2, 0, 1)
            failing[..., at] = (own["left"] * step[:, None, :, -1]).transpose(2, 0, 1)
            surviving[..., at], income[:, at] = mix * found.kept, (mix * found.income).sum(axis=0)
            cash, prices = partial(_with_contingent, cash, contingent, found), prices.copy()
            prices[..., at], live = found.uncalled, at[self.contingent.live]
            handed_on["left"] = surviving[..., at].transpose(1, 2, 0)
            for name, each in found.own.items():
                handed_on[name] = each[self.group.rating[live], :, np.arange(len(live))].T
        failed = cash(credit_events.tied)
        if credit_events.tied and draws.default_draws is None:
            # A few children miss how far recoveries fall just when defaults rise.
            chance, ratings = step[..., -1].T[..., None], self.states.rating[:, None, None]
            wanted = draws.mean(chance) * draws.mean(given_default(cash, credit_events, ratings))
            scale = wanted / np.maximum(draws.mean(chance * failed), 1e-300)
            failed = failed * np.repeat(scale, len(draws.probability), axis=1)
        held = was[:: len(draws.probability)].sum(axis=1)
        held = held @ np.eye(self.states.ratings)[self.states.rating]
        return Advance(
            np.einsum("sna,sna->na", surviving, prices),
            income + (failing * failed).sum(axis=0),
            handed_on,
            held[..., None] * draws.mean(shares.swapaxes(0, 1)).swapaxes(0, 1),
        )


def _with_contingent(
    plain: Callable[[Tied], Floats], step: ContingentStep, found: Survival, tied: Tied
) -> Floats:
    cash = plain(tied)
    cash[..., step.columns] = step.expected_on_default(found, tied)
    return cash
