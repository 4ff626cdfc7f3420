"""The groups that limits name: assets, issuers, ratings, sectors, bands, or a file's column."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from models.limits.conditions import as_list
from models.programme.fund import Setting
from scenario_trees.analytics.bands import BANDS, NO_SECTOR, band_names, check_bands
from scenario_trees.arrays import Ints
from scenario_trees.credit.names import Spellings, issuer_names, plain_name
from scenario_trees.errors import InputError, check_type, suggestion
from scenario_trees.instruments.portfolio import Labels
from scenario_trees.market.ratings import letter_grade, notch
from scenario_trees.memory import remembered

CASH, BLANK = "cash", "(blank)"
BUILT_IN = ("asset", "issuer", "rating", "grade", "sector", "maturity", CASH)
_BY_MATURITY = "A limit by maturity"
_SYNONYMS = {"id": "asset", "bond": "asset", "band": "maturity"}


def built_in(by: str) -> str | None:
    """None for a column of a file. These names come first, whatever their case."""
    name = _SYNONYMS.get(plain_name(by), plain_name(by))
    return name if name in BUILT_IN else None


def check_grouping(by: str, of: Any, bands: Sequence[float] | None) -> None:
    check_type("by", by, str, 'text, such as "issuer"')
    if of is not None and not ((names := as_list(of)) and all(isinstance(e, str) for e in names)):
        raise InputError(f"`of` needs at least one name, as text, not {of!r}.")
    if bands is not None:
        if built_in(by) != "maturity":
            raise InputError('`bands` is only for by = "maturity".')
        check_bands(bands)


def heading_for(by: str, labels: Labels) -> str | None:
    """The column that `by` names, whatever its case."""
    if built_in(by):
        return None
    alike = (heading for heading in labels if plain_name(heading) == plain_name(by))
    return by if by in labels else next(alike, None)


def labels_used(labels: Labels, limits: Sequence[Any]) -> dict[str, Mapping[str, str]]:
    """The columns that `limits` group by, which are all that a stored call need hold."""
    asked = (by for each in limits if isinstance(by := getattr(each, "by", None), str))
    return {heading: labels[heading] for by in asked if (heading := heading_for(by, labels))}


class Grouping:
    """A setting's assets in groups. Get one from `of`, which keeps it for the next call."""

    def __init__(self, setting: Setting, by: str, bands: tuple[float, ...]) -> None:
        self._setting, self.by, self._bands = setting, by, bands
        self.kind = built_in(by)
        if self.kind == "maturity":
            setting.exposures_for(_BY_MATURITY).check(_BY_MATURITY)
        self._fixed: tuple[list[str], Ints] | None = None
        if self.kind not in ("rating", "grade", "maturity"):
            names, codes = np.unique(self._labels(), return_inverse=True)
            self._fixed = names.tolist(), codes

    @classmethod
    def of(cls, setting: Setting, by: str, bands: Sequence[float] | None = None) -> "Grouping":
        by = built_in(by) or heading_for(by, setting.fund.labels) or by
        if (key := (cls, by, tuple(bands or BANDS))) not in setting.kept:
            setting.kept[key] = cls(setting, *key[1:])
        found: Grouping = setting.kept[key]
        return found

    def at(self, stage: int) -> tuple[list[str], Ints]:
        """The groups' names, and (nodes, assets) each asset's place among them."""
        tree = self._setting.tree
        if self._fixed:
            names, codes = self._fixed
        elif self.kind == "maturity":
            exposures = self._setting.exposures_for(_BY_MATURITY)
            names = band_names(self._bands)
            codes = exposures.bands(self._bands, tree.stages[stage].time)
        else:
            self.check_every_asset()
            names, codes = tree.rating_codes(stage)
        if self.kind == "grade":
            grades, merged = np.unique([letter_grade(e) or e for e in names], return_inverse=True)
            names, codes = grades.tolist(), merged[codes]
        return names, np.broadcast_to(codes, tree.stages[stage].price.shape)

    def matches(self, wanted: Sequence[str], stage: int) -> dict[str, list[int] | None]:
        """The places of the groups that each name stands for, or None if it is not known."""
        names, found = self.at(stage)[0], dict[str, list[int] | None]()
        exact = {name: [at] for at, name in enumerate(names)}
        plain = {} if exact.keys() >= set(wanted) else self._by_plain_name(tuple(names))
        for name in wanted:
            own = self._rated(name, names) if self.kind in ("rating", "grade") else None
            found[name] = exact.get(name, plain.get(plain_name(name))) if own is None else own
        return found

    def places(self, wanted: Sequence[str], stage: int, what: str, strict: bool = True) -> Ints:
        """Those of all the groups that some names stand for. `what` names the key in an error."""
        (names, codes), found = self.at(stage), list[int]()
        for name, own in self.matches(wanted, stage).items():
            if own is None and strict:
                known = [*names, *[CASH] * what.startswith("weight")]
                raise InputError(f'{what}: "{name}" is not known. {suggestion(name, known)}')
            found += own or []
        swaps = self._setting.tree.by_notional
        if self.kind in ("asset", "issuer", "sector") and swaps.any():
            for place in set(found) - set(codes[0, ~swaps].tolist()):
                raise InputError(
                    f'"{names[place]}" names only swaps, which have no weight. Limit their '
                    "notional."
                )
        return np.array(found, dtype=int)

    def unlabelled(self) -> list[str]:
        """The assets, other than swaps, that have nothing to be grouped by."""
        tree = self._setting.tree
        if self.kind is None and self._fixed:
            texts = [self._fixed[0][code] != BLANK for code in self._fixed[1].tolist()]
        else:
            field = {"issuer": "issuer", "sector": "sector", "rating": "rating", "grade": "rating"}
            texts = [getattr(each, field.get(self.kind or "", "name")) for each in tree.assets]
        pairs = zip(tree.assets, texts, strict=True)
        return [asset.name for asset, text in pairs if not text and not asset.by_notional]

    def check_every_asset(self) -> None:
        if self.kind and (missing := self.unlabelled()):
            raise InputError(
                f'Weights by {self.kind} need one for every asset, and "{missing[0]}" has none.'
            )

    def _labels(self) -> list[str]:
        assets, labels = self._setting.tree.assets, self._setting.fund.labels
        if self.kind in ("asset", CASH):
            return [each.name for each in assets]
        if self.kind == "issuer" or (self.kind and not any(each.sector for each in assets)):
            self.check_every_asset()
        if self.kind:
            return [getattr(each, self.kind) or NO_SECTOR for each in assets]
        if (heading := heading_for(self.by, labels)) is None:
            also = "" if labels else " No file gives these assets any other columns."
            hint = suggestion(self.by, [*labels, *BUILT_IN])
            raise InputError(f'by: "{self.by}" is not known. {hint}{also}')
        column, spelt = labels[heading], Spellings()
        texts = [column.get(each.name, "") for each in assets]
        names = {text: spelt(text) if text.strip() else BLANK for text in dict.fromkeys(texts)}
        return [names[text] for text in texts]

    @remembered
    def _by_plain_name(self, names: tuple[str, ...]) -> dict[str, list[int]]:
        """An issuer is also found under the names that were merged into it."""
        issuers = issuer_names(self._setting.tree.assets) if self.kind == "issuer" else {}
        found = defaultdict(list)
        for place, name in enumerate(names):
            for each in {*map(plain_name, [name, *getattr(issuers.get(name), "others", ())])}:
                found[each].append(place)
        return dict(found)

    def _rated(self, wanted: str, names: Sequence[str]) -> list[int] | None:
        """A letter grade takes in its notches. A rating that no asset has is an empty group.

        None for what is no agency's rating, or is a notch where only letter grades are known.
        """
        if (own := notch(wanted)) is None:
            return None
        found = [at for at, name in enumerate(names) if own in (notch(name), letter_grade(name))]
        notched = any(notch(name) != letter_grade(name) for name in names)
        graded = any(map(notch, names)) and own == letter_grade(own)
        return found if found or notched or graded else None
