"""A scheme's losses: its funding ratio, which is assets over the benefits' value, and its cost."""

from models.programme.accounts import FOR_A_SCHEME, Accounts
from models.programme.affine import Amounts
from models.programme.fund import Setting
from scenario_trees.errors import InputError
from scenario_trees.pension.stages import SchemeStage


def stage_of(setting: Setting, stage: int) -> SchemeStage:
    found = setting.tree.stages[stage]
    if not isinstance(found, SchemeStage) or not setting.sponsor:
        raise InputError(FOR_A_SCHEME)
    return found


def less_funding(accounts: Accounts, stage: int) -> Amounts:
    setting = accounts.setting
    return accounts.wealth(stage) * (-setting.initial_wealth / stage_of(setting, stage).value)


def shortfall(accounts: Accounts, stage: int) -> Amounts:
    return less_funding(accounts, stage) + 1


def discounted_contributions(accounts: Accounts, stage: int) -> Amounts:
    """Those since the last date, discounted to the valuation date at each path's cash rates."""
    now = stage_of(accounts.setting, stage)
    return accounts.contribution(stage - 1)[now.parent] * (now.annuity * now.deflator)
