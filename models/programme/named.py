"""Numbers keyed by name, given as a dict or a Series."""

from typing import Any

from scenario_trees.errors import InputError, check_number, check_type


def by_name(what: str, amounts: Any) -> dict[str, float]:
    """A Series can repeat a name, and a plain conversion would keep only its last amount."""
    if not hasattr(amounts, "items"):
        raise InputError(f"{what} must give a number for each name, as a dict or a Series.")
    found: dict[str, float] = {}
    for name, amount in amounts.items():
        check_type(f"Each name in {what}", name, str, "text")
        check_number(f'{what} of "{name}"', amount)
        if name in found:
            raise InputError(f'{what}: "{name}" is given more than once.')
        found[name] = amount
    return found
