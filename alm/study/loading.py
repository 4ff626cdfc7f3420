"""From a study file and overrides to checked studies, or to a list of what is wrong."""

import copy
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from alm.study.keys import Keys
from alm.study.schema import Study
from scenario_trees.errors import InputError, suggestion

SchemaOf = Callable[[str, Collection[str]], type[Study]]
"""Gives the keys of a study, from its `kind` and the names of its tables."""

_LARGEST = 5_000_000
_WANTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list (for tables, use double brackets)",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}


@dataclass(frozen=True)
class StudyFile:
    path: Path
    document: dict[str, Any]
    """As written, with the overrides."""
    study: Study
    variants: tuple[Study, ...]


def read_study(path: Path, overrides: Mapping[str, Any], schema_of: SchemaOf) -> StudyFile:
    return study_from(path, _parse(path), overrides, schema_of)


def study_from(
    path: Path,
    document: dict[str, Any],
    overrides: Mapping[str, Any],
    schema_of: SchemaOf,
) -> StudyFile:
    """From a `document` that is already parsed. Errors name `path`."""
    for key, value in overrides.items():
        _assign(document, key, value)
    study = _checked(path.name, document, schema_of(str(document.get("kind")), document))
    variants: list[Study] = []
    base = {key: value for key, value in document.items() if key not in study.not_in_variants}
    for number, changes in enumerate(study.variant, start=1):
        where = f"{path.name}, variant {number}"
        if wrong := [key for key in changes if key in (*study.not_in_variants, "kind")]:
            raise InputError(f'{where}: "{wrong[0]}" belongs to the study, not to a variant.')
        variant = _checked(where, _merged(base, changes), type(study))
        if variant.name in (each.name for each in (study, *variants)):
            raise InputError(f"{where} needs a `name` that no other run has.")
        variants.append(variant)
    return StudyFile(path, document, study, tuple(variants))


def parse_override(text: str) -> tuple[str, Any]:
    """`table.key=value`. The value is TOML, or else plain text, as in `limit.1.max=2%`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f'--set takes table.key=value, such as tree.branches=[50,60], not "{text}".'
        )
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > _LARGEST:
        raise InputError(f"{path.name} is over {_LARGEST / 1e6:g} MB, so it is not a study file.")
    try:
        wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = data.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path.name}, line {line}: this is not UTF-8. Save it as UTF-8."
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        if place and "\xa0" in "".join(text.splitlines()[int(place[1]) - 1 : int(place[1])]):
            raise InputError(
                f"{path.name}, line {place[1]}: this has a no-break space, as text copied from a "
                "web page may. Type its spaces again."
            ) from None
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text and rates with units need straight "
            "quotes, as in \"5%\"; a Windows path needs / or 'single quotes'."
        ) from None


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Entries of a list of tables are named by number, from 1, or by their `type`."""
    here: Any = document
    parts = key.split(".")
    while True:
        part = parts.pop(0)
        place: Any = part
        if isinstance(here, list):
            types = [each.get("type") if isinstance(each, dict) else None for each in here]
            if part.isdecimal() and 1 <= int(part) <= len(here):
                place = int(part) - 1
            elif types.count(part) == 1:
                place = types.index(part)
            elif len(here) == 1 and not part.isdecimal():
                place, parts = 0, [part, *parts]
            else:
                raise InputError(
                    f'Cannot set {key}: "{part}" picks none of the {len(here)} entries. Give a '
                    "number from 1, as in limit.1.max."
                )
        elif not isinstance(here, dict):
            raise InputError(f"Cannot set {key}: {here!r} is a value, not a table. Set it whole.")
        if not parts:
            here[place] = value
            return
        here = here.setdefault(place, {}) if isinstance(here, dict) else here[place]


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, unless the change has another `type`. All else is replaced."""
    merged = copy.deepcopy(dict(base))
    for key, value in changes.items():
        old = merged.get(key)
        both = isinstance(old, dict) and isinstance(value, dict)
        if both and isinstance(old, dict) and value.get("type", old.get("type")) == old.get("type"):
            value = _merged(old, value)
        merged[key] = value
    return merged


def _checked(where: str, document: dict[str, Any], kind: type[Study]) -> Study:
    try:
        return kind.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
        fatal = [each for each in errors if each["loc"] in (("kind",), ("format_version",))]
        lines = [f"{where}, {_explain(each, kind)}" for each in fatal or errors]
        raise InputError("\n".join(lines)) from None


def _explain(error: Any, study: type[Study]) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    names, table = _locate(error["loc"], study)
    place = ".".join(names)
    if kind == "extra_forbidden":
        return f"{place}: this key is not known. {suggestion(names[-1], table.model_fields)}"
    if kind in ("missing", "union_tag_not_found"):
        return f"{place}{'.type' * (kind != 'missing')}: this key is needed."
    if place == "format_version":
        return f"{place}: this release reads version 1, not {given}. Upgrade credit-alm."
    if kind in ("union_tag_invalid", "literal_error"):
        known = context.get("expected_tags") or context["expected"].replace(" or ", ", ")
        word, choices = context.get("tag", given), known.replace("'", "").split(", ")
        place += ".type" * ("tag" in context)
        return f'{place}: "{word}" is not known. {suggestion(word, choices)}'
    if kind in _WANTED:
        shown = "a table" if isinstance(given, dict) else repr(given)
        return f"{place}: this must be {_WANTED[kind]}, not {shown}."
    return f"{place}: {context.get('error', error['msg'])}"


def _locate(location: tuple[Any, ...], study: type[Study]) -> tuple[list[str], type[Keys]]:
    """The names along an error's location, and the table that its last key is in."""
    names: list[str] = []
    table: type[Keys] = study
    options: list[type[Keys]] = [study]
    for part in location:
        if len(options) > 1 and isinstance(part, str):
            options = [e for e in options if part in get_args(e.model_fields["type"].annotation)]
            continue
        names.append(str(part + 1 if isinstance(part, int) else part))
        table = options[0] if options else table
        if len(options) == 1 and part in table.model_fields:
            options = list(_tables(table.model_fields[part].annotation))
    return names, table


def _tables(annotation: Any) -> Iterator[type[Keys]]:
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        yield annotation
    for each in get_args(annotation):
        yield from _tables(each)
