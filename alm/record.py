"""What a study adds to a result: names, the inputs that reproduce it, and further runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RunRecord:
    title: str
    name: str = "base"
    study: Mapping[str, Any] | None = None
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    variants: Mapping[str, Any] = field(default_factory=dict)
