"""The form of an ISIN, and the issuer number in a CUSIP or in an ISIN that is made from one."""

import re
from collections.abc import Iterable
from functools import lru_cache

ISIN = re.compile(r"([A-Z]{2})[A-Z0-9]{9}\d")
"""Of any country, whose code is the group."""
# Bloomberg's ids have a CUSIP's length and check digit, but start with two letters. A debt issue
# has a letter or a private placement's sign in its two places, which a serial number has not.
_CUSIP = re.compile(r"([0-9A-Z]\d\d[0-9A-Z*@#]{3})(?!\d\d)[0-9A-Z*@#]{2}\d")
_ISIN_OF_CUSIP = re.compile(rf"(?:US|CA|BM|KY|VG){_CUSIP.pattern}\d")
_UNASSIGNED = re.compile(r"0{6}|99....|...99.")
"""Placeholders, and the numbers that each firm may use as it likes."""
_VALUES = {sign: value for value, sign in enumerate("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*@#")}
_FEWEST_VALID = 0.25
"""One id in ten has the right check digit by chance."""
_REMEMBERED = 65_536
"""Snapshots list the same ids on each date."""


def issuer_numbers(ids: Iterable[str]) -> dict[str, str]:
    """The six characters that name the issuer, for each of a file's ids that has them."""
    shaped = {name: number for name in set(ids) if (number := unchecked_number(name))}
    found = {name: number for name, number in shaped.items() if _is_valid(_plain(name))}
    return found if len(found) >= _FEWEST_VALID * len(shaped) else {}


@lru_cache(maxsize=_REMEMBERED)
def unchecked_number(name: str) -> str:
    """That of an id which has a CUSIP's shape, whatever its check digit; or else nothing."""
    found = _CUSIP.fullmatch(text := _plain(name)) or _ISIN_OF_CUSIP.fullmatch(text)
    number = found[1] if found else ""
    return "" if _UNASSIGNED.fullmatch(number) else number


def _plain(name: str) -> str:
    return name.upper().replace(" ", "").replace("-", "")


@lru_cache(maxsize=_REMEMBERED)
def _is_valid(text: str) -> bool:
    if not _ISIN_OF_CUSIP.fullmatch(text):
        return _checks([_VALUES[sign] for sign in text])
    digits = [int(digit) for sign in text for digit in str(_VALUES[sign])]
    return _checks(digits) and _is_valid(text[2:-1])


def _checks(values: list[int]) -> bool:
    """Luhn's test: with every second value from the right doubled, the digits sum to a ten."""
    doubled = values[-1::-2] + [2 * value for value in values[-2::-2]]
    return sum([value // 10 + value % 10 for value in doubled]) % 10 == 0
