"""One spelling for each issuer or sector, so that a limit on it sees all of its bonds."""

import unicodedata

from scenario_trees.credit.names import plain_name


class Spellings:
    """Names that differ only in case, spaces, stops or commas take the first one's spelling."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(plain_name(unicodedata.normalize("NFKC", name)), name)
