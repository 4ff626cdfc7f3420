import json
import os
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from alm.output import tree_files
from alm.output.tree_files import save_tree
from alm.reading.trees.reader import read_tree
from scenario_trees.errors import InputError
from scenario_trees.instruments.instrument import Asset

SHUFFLED = """node,parent,probability,time,cash_growth,price:Gilt,income:Gilt,liability,index
-+,-,0.4,2,1.02,96,1,20,104
+,root,0.7,1,1.01,101,2,10,102
++,+,1,2,1.03,103,3,20,105
root,,,0,,100,,,100
--,-,60%,2,1.02,0,40,20,90
-,root,0.3,1,1.01,98,2,10,99
"""


@pytest.fixture
def tree(write):
    return read_tree(write(SHUFFLED))


def contents(tree):
    return [(s.time, {name: array.tolist() for name, array in s.arrays()}) for s in tree.stages]


def test_rows_in_any_order_become_stages_with_siblings_together(tree):
    root, _, leaves = tree.stages
    assert tree.assets == (Asset("Gilt", issuer="Gilt"),)
    assert (root.parent.tolist(), root.cash_growth.tolist()) == ([0], [1])
    assert leaves.names.dtype.kind == "U"
    assert leaves.names.tolist() == ["++", "-+", "--"]
    assert leaves.parent.tolist() == [0, 1, 1]
    assert leaves.price.tolist() == [[103], [96], [0]]
    assert leaves.income.tolist() == [[3], [1], [40]]
    assert leaves.index.tolist() == [105, 104, 90]
    assert tree.probabilities[2] == pytest.approx([0.7, 0.12, 0.18])


def test_only_rounding_error_is_rescaled(write):
    text = "node,parent,probability,time,cash_growth,price:x\nr,,1,0,1,1\n"
    thirds = text + "".join(f"{name},r,0.333,1,1,1\n" for name in "abc")
    tree = read_tree(write(thirds))
    assert tree.stages[1].probability == pytest.approx([1 / 3] * 3, abs=1e-15)
    assert "largest gap was 0.001" in tree.notes[0]
    with pytest.raises(InputError, match=r"sum to 0\.996"):
        read_tree(write(thirds.replace("0.333", "0.332")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n+,root", "\n+,", "exactly one node"),
        ("\n+,root", "\n+,++", "cycle"),
        ("\n+,root", "\n+,rot", 'row 3, column "parent": there is no node "rot"'),
        ("\n++,", "\n-+,", "is also the node in row 2"),
        ("0.7", "0.6", r'children of "root".* sum to 0\.9,'),
        ("1,2,1.03", "1,3,1.03", "differs from 3"),
        (",1,1.01", ",2,1.01", "not after its parent's time"),
        (",,,0,", ",,,0.5,", "its time is 0"),
        ("++,+,1,2,1.03,103,3,20,105\n", "", r'"\+" has no children'),
        (",96,", ",-96,", "-96 must be zero or more"),
        (",96,", ",,", "a value is needed"),
        ("1.03", "0", "must be above zero"),
        ("income:Gilt", "income:Gilts", 'Did you mean "Gilt"'),
        ("liability", "liabilities", 'Did you mean "liability"'),
        ("cash_growth", "rate", "missing: cash_growth"),
    ],
)
def test_what_is_not_a_tree_is_refused(write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_tree(write(SHUFFLED.replace(old, new)))


def test_a_tree_file_keeps_every_digit_and_starts_no_formula(tree, tmp_path):
    tree = tree.with_stages([replace(s, price=s.price / 7e9) for s in tree.stages])
    save_tree(tree, path := tmp_path / "saved.csv")
    assert contents(read_tree(path)) == contents(tree)
    assert not any(line.startswith(("+", "-")) for line in path.read_text().splitlines())


@pytest.mark.parametrize("name", ["saved.npz", "saved.tree"])
def test_an_archive_keeps_everything(tree, tmp_path, name):
    stages = [
        replace(s, rating=np.zeros((len(s), 1), np.int8), rates=s.price / 3, names=None)
        for s in tree.stages
    ]
    tree = replace(
        tree.with_stages(stages),
        assets=(Asset("Gilt", "Trésor", "A", "State"),),
        as_of=date(2024, 3, 15),
        ratings=("A",),
        factors=("short rate",),
        assumptions=(("Seed", "1"),),
    )
    save_tree(tree, tmp_path / name)
    back = read_tree(tmp_path / name)
    assert contents(back) == contents(tree)
    assert back.stages[1].rating.dtype == np.int8
    for field in ("assets", "as_of", "ratings", "factors", "notes", "assumptions"):
        assert getattr(back, field) == getattr(tree, field)


@pytest.mark.parametrize("later", [{}, {"listed_as": "Other"}, {"implied_spread": 0.0125}])
def test_an_archive_of_the_first_version_has_only_its_fields(tree, tmp_path, later):
    tree = replace(tree, assets=(replace(tree.assets[0], **later), *tree.assets[1:]))
    save_tree(tree, path := tmp_path / "saved.npz")
    with np.load(path) as arrays:
        header = json.loads(arrays["header"].tobytes())
    first = all(each.keys() == {"name", "issuer", "rating", "sector"} for each in header["assets"])
    assert (header["format_version"], first) == ((2, False) if later else (1, True))
    assert read_tree(path).assets == tree.assets


def test_a_newer_or_damaged_archive_is_refused(tree, tmp_path, monkeypatch):
    save_tree(tree, path := tmp_path / "saved.npz")
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole.replace(b"Gilt", b"Guil")):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="is damaged"):
            read_tree(path)
    with monkeypatch.context() as patch:
        patch.setattr(tree_files, "FIRST_VERSION", 3)
        save_tree(tree, path)
    with pytest.raises(InputError, match=r"format version 3.*Upgrade"):
        read_tree(path)


def test_a_failed_save_leaves_the_earlier_file_whole(tree, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_tree(tree, tmp_path / "input.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == [SHUFFLED]
