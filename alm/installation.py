"""What decides the numbers, besides the inputs: this package's code and its libraries."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from alm.version import __version__

_PACKAGES = ("alm", "models", "scenario_trees")
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "highspy", "piqp", "cloudpickle")


@cache
def code_digest() -> str:
    """Tells apart two checkouts that have the same version number."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    files = (path for name in _PACKAGES for path in (root / name).rglob("*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in files):
        digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@cache
def installed() -> tuple[tuple[str, str], ...]:
    """Names and versions, which a worker must share with the machine that sends it work."""
    libraries = ((name, version(name)) for name in _LIBRARIES)
    return (("alm", __version__), ("alm's code", code_digest()), *libraries)
