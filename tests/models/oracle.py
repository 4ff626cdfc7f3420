"""The programme written another way, from the modelling rules alone.

Every scenario has its own copy of every variable, in units and money, and copies that share a node
are set equal. Nothing comes from `models`: objectives and limits are read only as records.
"""

from collections.abc import Mapping

import numpy as np

from tests.models import repriced
from tests.models.algebra import Equations, Sum, total


class Oracle:
    """`exact` adds the either-or rules: an overdrawn node makes no net purchases and has no
    deposit, and no asset is both bought and sold. Without them this is a relaxation.
    """

    def __init__(self, tree, objective, limits=(), *, exact=False, **fund):
        self.tree, self.objective, self.fund, self.exact = tree, objective, fund, exact
        self.lp, self._shared = Equations(), {}
        self.opening = [fund.get("holdings", {}).get(a.name, 0.0) for a in tree.assets]
        self.start = fund.get("cash", 0.0) + tree.stages[0].price[0] @ self.opening
        self.big = 8 * self.start
        self.swaps = [a.by_notional for a in tree.assets]
        self.short = [u < 0 and not swap for u, swap in zip(self.opening, self.swaps, strict=True)]
        self.notionals = [each for each in limits if each.type == "notional"]
        self.trading = range(tree.last if fund.get("recourse", True) else 1)
        self.borrows = fund.get("allow_shortfall") or any(x.type == "cash-cvar" for x in limits)
        self.paths = [self._path(leaf) for leaf in range(tree.scenarios)]
        self.chances = [
            np.prod([s.probability[n] for s, n in zip(tree.stages, path, strict=True)])
            for path in self.paths
        ]
        self.books = [self._scenario(path) for path in self.paths]
        for limit in limits:
            getattr(self, "_" + limit.type.replace("-", "_"))(limit)

    def optimum(self):
        """None if no plan is feasible."""
        goal, last = self.objective, self.tree.last
        mean = self.mean([book[last]["wealth"] for book in self.books])
        if goal.type == "min-cvar":
            return self.lp.least(self.risk())
        if goal.type == "mean-cvar":
            mean = (1 - goal.risk_weight) * mean / self.start - goal.risk_weight * self.risk()
        if goal.type == "target-utility":
            utilities = []
            for book in self.books:
                over, under = self.lp.variable(), self.lp.variable()
                self.lp.equal(book[last]["wealth"] - goal.target, over - under)
                utilities.append(goal.surplus_reward * over - goal.shortfall_penalty * under)
            mean = self.mean(utilities)
        least = self.lp.least(mean * -1)
        return None if least is None else -least

    def pin(self, plan, slack):
        """Allow only the trades in a plan's table, to within `slack` of initial wealth."""
        table = plan.holdings.set_index(["node", "asset"])
        trades = table.get("notional_traded", table["trade"]).fillna(table["trade"]).to_dict()
        for stage in self.trading:
            names = self.tree.node_names(stage)
            for node, entry in self._nodes(stage):
                for asset, bought in zip(self.tree.assets, entry["bought"], strict=True):
                    trade = trades.get((names[node], asset.name), 0.0)
                    self.lp.at_most(bought, trade + slack * self.start)
                    self.lp.at_most(trade - slack * self.start, bought)
        return self

    def mean(self, amounts):
        return total(p * each for p, each in zip(self.chances, amounts, strict=True))

    def risk(self):
        goal, last = self.objective, self.tree.last
        if goal.index is None:
            return self._cvar(self._target_losses(goal, last), goal.confidence)
        return self._cvar(self._index_losses(goal, last), goal.confidence)

    def _path(self, leaf):
        path = [leaf]
        for stage in self.tree.stages[:0:-1]:
            path.insert(0, stage.parent[path[0]])
        return path

    def _nodes(self, stage):
        """One scenario's entry for each node. The others are equal to it."""
        return {p[stage]: b[stage] for p, b in zip(self.paths, self.books, strict=True)}.items()

    def _due(self, number, node):
        stage = self.tree.stages[number]
        due = 0.0 if stage.liability is None else stage.liability[node]
        for each in self.fund.get("liabilities", ()):
            if self.tree.stage_at(each.at) == number:
                amount = each.amount(stage) if callable(each.amount) else each.amount
                due += np.broadcast_to(amount, len(stage))[node]
        return due

    def _rating(self, number, node, asset):
        codes = self.tree.stages[number].rating
        if codes is None:
            return self.tree.assets[asset].rating
        return [*self.tree.ratings, "D", "GOV"][codes[node, asset]]

    def _cost(self, number, node, asset):
        costs = self.fund.get("transaction_costs", 0.0)
        if not isinstance(costs, Mapping):
            return costs
        keys = self.tree.assets[asset].name, self._rating(number, node, asset), "other"
        return next(costs[key] for key in keys if key in costs)

    def _named(self, limit, asset):
        chosen = [limit.of] if isinstance(limit.of, str) else limit.of
        return self.swaps[asset] and (chosen is None or self.tree.assets[asset].name in chosen)

    def _size(self, number, node, asset):
        """What a unit counts as when it is traded. Zero if it no longer exists."""
        stage = self.tree.stages[number]
        return float(stage.alive[node, asset] if self.swaps[asset] else stage.price[node, asset])

    def _most_paid(self, income):
        """By swaps and short positions, at any notional or par that the fund could have."""
        paid = 0.0
        for asset, held in enumerate(self.opening):
            ends = [x for n in self.notionals if self._named(n, asset) for x in (n.min, n.max)]
            if self.swaps[asset] or self.short[asset]:
                paid += max(-units * income[asset] for units in (0, held, *ends))
        return paid

    def _decision(self, *key, low=0.0, high=np.inf):
        copy = self.lp.variable(low, high)
        if (first := self._shared.setdefault(key, copy)) is not copy:
            self.lp.equal(copy, first)
        return copy

    def _switch(self, *key):
        if key not in self._shared:
            self._shared[key] = self.lp.switch()
        return self._shared[key]

    def _scenario(self, path):
        lp, units = self.lp, [Sum(constant=each) for each in self.opening]
        cash, cap, paid, book = Sum(constant=self.fund.get("cash", 0.0)), 0.0, 0.0, []
        deposit = overdraft = Sum()
        for number, (stage, node) in enumerate(zip(self.tree.stages, path, strict=True)):
            price, due = stage.price[node], self._due(number, node)
            if number:
                years = stage.time - self.tree.stages[number - 1].time
                growth = stage.cash_growth[node]
                dearer = growth * np.exp(self.fund.get("borrowing_spread", 0.02) * years)
                income = total(u * i for u, i in zip(units, stage.income[node], strict=True))
                cash, cap = deposit * growth - overdraft * dearer + income, cap * dearer
                cap += self._most_paid(stage.income[node]) * bool(self.borrows)
            cash, cap, paid = cash - due, cap + max(due, 0) * bool(self.borrows), paid + due
            wealth = cash + total(u * p for u, p in zip(units, price, strict=True))
            entry, spent = {"wealth": wealth, "paid": paid, "due": due}, Sum()
            if number in self.trading:
                units, spent = self._trade(number, node, units, entry)
            deposit = self._decision("deposit", number, node)
            overdraft = self._decision("overdraft", number, node, high=cap)
            lp.equal(deposit - overdraft, cash - spent)
            if self.exact and cap > 0 and number < self.tree.last:
                overdrawn = self._switch("overdrawn", number, node)
                lp.at_most(overdraft, cap * overdrawn)
                lp.at_most(deposit, self.big * (1 - overdrawn))
                lp.at_most(spent, self.big * (1 - overdrawn))
            values = [u * p for u, p in zip(units, price, strict=True)]
            book.append(entry | {"cash": deposit - overdraft, "values": values, "units": units})
        return book

    def _trade(self, number, node, units, entry):
        lp, charge = self.lp, self.fund.get("fixed_charge", 0.0)
        after, spent, entry["bought"], entry["traded"] = [], Sum(), [], Sum()
        for asset, price in enumerate(self.tree.stages[number].price[node]):
            key, size = (number, node, asset), self._size(number, node, asset)
            swap, short = self.swaps[asset], self.short[asset]
            dates = [
                self._stages(n.at, self.trading) for n in self.notionals if self._named(n, asset)
            ]
            most = np.inf if size and (not swap or any(number in each for each in dates)) else 0.0
            buy = self._decision("buy", *key, high=most)
            sell = self._decision("sell", *key, high=0.0 if short else most)
            low, high = -np.inf if swap or short else 0.0, 0.0 if short else np.inf
            after.append(self._decision("hold", *key, low=low, high=high))
            lp.equal(after[-1], units[asset] + buy - sell)
            traded = (buy + sell) * size
            spent += (buy - sell) * price + traded * self._cost(*key)
            entry["bought"].append((buy - sell) * size)
            entry["traded"] += traded
            if self.exact or charge:
                buys, sells = self._switch("buys", *key), self._switch("sells", *key)
                lp.at_most(buy * size, self.big * buys)
                lp.at_most(sell * size, self.big * sells)
                lp.at_most(buys + sells, 1)
                spent += (buys + sells) * charge
        return after, spent

    def _cvar(self, losses, confidence):
        threshold, excesses = self.lp.variable(-np.inf), [self.lp.variable() for _ in losses]
        for loss, excess in zip(losses, excesses, strict=True):
            self.lp.at_most(loss - threshold, excess)
        return threshold + self.mean(excesses) / (1 - confidence)

    def _target_losses(self, rule, stage):
        entries = [book[stage] for book in self.books]
        if rule.target is not None:
            return [1 - each["wealth"] / rule.target for each in entries]
        target = self.start * (1 + rule.target_return) ** self.tree.stages[stage].time
        return [1 - (each["wealth"] + each["paid"]) / target for each in entries]

    def _index_losses(self, rule, stage):
        losses = []
        for path, book in zip(self.paths, self.books, strict=True):
            levels = self._index(rule.index, path)
            paid = sum(book[t]["due"] * levels[stage] / levels[t] for t in range(stage + 1))
            wealth = book[stage]["wealth"] + paid * rule.count_liabilities
            losses.append(1 - wealth / levels[stage])
        return losses

    def _index(self, weights, path):
        steps = list(zip(self.tree.stages, path, strict=True))
        if not isinstance(weights, Mapping):
            return [self.start * s.index[n] / steps[0][0].index[0] for s, n in steps]
        shares = np.array([weights.get(a.name, 0.0) for a in self.tree.assets])
        units = self.start * shares / shares.sum() / np.where(shares, steps[0][0].price[0], 1)
        levels, cash = [self.start], 0.0
        for stage, node in steps[1:]:
            bonds = units @ stage.price[node]
            levels.append(bonds + units @ stage.income[node] + cash * stage.cash_growth[node])
            units, cash = (units * levels[-1] / bonds, 0.0) if bonds else (0 * units, levels[-1])
        return levels

    def _stages(self, at, default=None):
        if at is None:
            return default or [self.tree.last]
        return [self.tree.stage_at(each) for each in (at if isinstance(at, list) else [at])]

    def _wealth_cvar(self, limit):
        for t in self._stages(limit.at):
            self.lp.at_most(self._cvar(self._target_losses(limit, t), limit.confidence), limit.max)

    def _index_cvar(self, limit):
        for t in self._stages(limit.at):
            self.lp.at_most(self._cvar(self._index_losses(limit, t), limit.confidence), limit.max)

    def _cash_cvar(self, limit):
        for t in self._stages(limit.at):
            losses = [book[t]["cash"] * -1 for book in self.books]
            self.lp.at_most(self._cvar(losses, limit.confidence), limit.max)

    def _min_return(self, limit):
        for t in self._stages(limit.at):
            mean = self.mean([book[t]["wealth"] + book[t]["paid"] for book in self.books])
            self.lp.at_most(self.start * (1 + limit.min) ** self.tree.stages[t].time, mean)

    def _trading_nodes(self, at):
        return [(t, *each) for t in self._stages(at, self.trading) for each in self._nodes(t)]

    def _turnover(self, limit):
        for _, _, entry in self._trading_nodes(limit.at):
            self.lp.at_most(entry["traded"], limit.max * entry["wealth"])

    def _max_holdings(self, limit):
        for t, node, entry in self._trading_nodes(limit.at):
            held = [self.lp.switch() for _ in entry["units"]]
            for asset, (units, switch) in enumerate(zip(entry["units"], held, strict=True)):
                for side in (1, -1):
                    self.lp.at_most(units * side * self._size(t, node, asset), self.big * switch)
            self.lp.at_most(total(held), limit.max)

    def _notional(self, limit):
        for t, node, entry in self._trading_nodes(limit.at):
            for asset, units in enumerate(entry["units"]):
                if self._named(limit, asset) and self._size(t, node, asset):
                    self.lp.at_most(units, limit.max)
                    self.lp.at_most(limit.min, units)

    def _label(self, limit, t, node, place):
        asset = self.tree.assets[place]
        if limit.by == "maturity":
            due = self.tree.recipe.generator.universe.securities[place].maturity
            years = (due - repriced.day_at(self.tree, t)).days / 365.25
            return sum(years >= edge for edge in limit.bands)
        if limit.by in self.fund.get("labels", {}):
            return self.fund["labels"][limit.by].get(asset.name, "(blank)")
        return (vars(asset) | {"asset": asset.name, "rating": self._rating(t, node, place)})[
            limit.by
        ]

    def _index_shares(self, t, node):
        """The par that the index began with, at the node's prices."""
        weights = np.array([self.fund["index"].get(a.name, 0.0) for a in self.tree.assets])
        values = weights / np.where(weights, self.tree.stages[0].price[0], 1)
        values = values * self.tree.stages[t].price[node]
        return values / (values.sum() or 1)

    def _within(self, limit, amount, fund, index):
        """`index` gives the index's ratio, which only an active limit needs."""
        ranges = [(limit.min, limit.max, 0.0)]
        if isinstance(active := limit.active, Mapping):
            ranges.append((active.get("min"), active.get("max"), index()))
        elif active is not None:
            ranges.append((*(active if np.ndim(active) else (-active, active)), index()))
        for low, high, centre in ranges:
            if high is not None:
                self.lp.at_most(amount, float(centre + high) * fund)
            if low is not None:
                self.lp.at_most(float(centre + low) * fund, amount)

    def _weight(self, limit):
        chosen = [limit.of] if isinstance(limit.of, str) else limit.of
        for t, node, entry in self._trading_nodes(limit.at):
            groups = {"": []} if chosen and "cash" in chosen else {}
            cash = entry["cash"] if groups else 0
            for place, asset in enumerate(self.tree.assets):
                live = self.tree.stages[t].price[node, place] > 0 and not asset.by_notional
                if live and (label := self._label(limit, t, node, place)) in (chosen or [label]):
                    groups.setdefault("" if chosen else label, []).append(place)
            funded = (v for v, swap in zip(entry["values"], self.swaps, strict=True) if not swap)
            fund = total(funded) + entry["cash"]
            shares = self._index_shares(t, node) if limit.active is not None else None
            for places in groups.values():
                amount = total(entry["values"][place] for place in places) + cash
                self._within(limit, amount, fund, lambda s=shares, p=places: s[p].sum())

    def _duration(self, limit):
        for t, node, entry in self._trading_nodes(limit.at):
            live = np.flatnonzero(self.tree.stages[t].price[node]).tolist()
            own = np.array([repriced.figures(self.tree, t, node, at)[limit.type] for at in live])
            of_cash = float(repriced.cash_figures(self.tree, t, node).get(limit.type, [0])[0])
            fund = total(entry["values"]) + entry["cash"]
            index = self._index_shares(t, node)[live] if limit.active is not None else None
            for column in own.T:
                parts = (
                    entry["values"][at] * e for at, e in zip(live, column.tolist(), strict=True)
                )
                amount = total(parts) + entry["cash"] * of_cash
                self._within(limit, amount, fund, lambda i=index, c=column: i @ c)

    _key_rate_duration = _spread_duration = _dts = _yield = _duration

    def _exclude(self, limit):
        chosen = [limit.of] if isinstance(limit.of, str) else limit.of
        for t, node, entry in self._trading_nodes(limit.at):
            for place, bought in enumerate(entry["bought"]):
                if self._label(limit, t, node, place) not in chosen:
                    continue
                if limit.keep:
                    self.lp.at_most(bought, 0)
                else:
                    self.lp.equal(entry["values"][place], 0)

    def _buys_only(self, limit, sign=-1):
        for _, _, entry in self._trading_nodes(limit.at):
            for bought in entry["bought"]:
                self.lp.at_most(bought * sign, 0)

    def _sales_only(self, limit):
        self._buys_only(limit, 1)
