"""The worked studies that ship with the package."""

import os
import shutil
import tomllib
from pathlib import Path

import case_studies
from scenario_trees.errors import InputError, check_choice

_HOME = Path(case_studies.__file__).parent


def examples() -> dict[str, str]:
    """Each case study's title, by its name."""
    return {
        study.parent.name: tomllib.loads(study.read_text(encoding="utf-8"))["title"]
        for study in sorted(_HOME.glob("*/study.toml"))
    }


def copy_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a case study into `folder`, and give the path of its study file. Nothing is lost."""
    check_choice("example", name, examples())
    target, files = Path(folder), [each for each in (_HOME / name).iterdir() if each.is_file()]
    try:
        for file in files:
            if (old := target / file.name).exists() and old.read_bytes() != file.read_bytes():
                raise InputError(f"{old} is there already, and differs. Choose another folder.")
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, target / file.name)
    except OSError as error:
        raise InputError(f"The example cannot be copied to {target}: {error.strerror}.") from None
    return target / "study.toml"
