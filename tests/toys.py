"""A market model and an instrument of a user's own, which know only what `alm` exports."""

from dataclasses import dataclass

import numpy as np

import alm


class HoLee(alm.MarketModel):
    """The whole curve shifts by a Brownian motion, and spreads follow their forward curves."""

    volatility = 0.01

    def dimensions(self, start, end):
        return 1

    def step(self, state, end, normals):
        years = end - state.time
        cash = np.exp(-state.log_discount("rate", [years]))[:, 0]  # a bill for the whole step
        drift = self.volatility**2 * state.time * years  # which keeps bonds fairly priced
        return state.moved(end, state.x + drift + self.volatility * years**0.5 * normals, cash)

    def log_discount(self, state, curve, ahead):
        convexity = self.volatility**2 * state.time * ahead**2 / 2
        return self.log_forward(curve, state.time, ahead) - state.x * ahead - convexity


class Floaters(alm.Instrument):
    """Each stays at par, and pays the return on cash plus its margin until it defaults."""

    def opening(self):
        return {"par": np.ones((1, len(self.terms)))}

    def advance(self, before, after, credit_events, own):
        margins = np.array([each.margin for each in self.terms]) * (after.time - before.time)
        coupon = after.cash_growth[:, None] - 1 + margins
        par = own["par"] * (1 - credit_events.defaulted)
        income = par * coupon + own["par"] * credit_events.recovered(after, 1 + coupon)
        return alm.Advance(par, income, {"par": par})


@dataclass(frozen=True)
class Floater(alm.Security):
    id: str
    rating: str
    margin: float
    pooled: bool = False
    instrument = Floaters
