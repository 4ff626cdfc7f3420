import re

import pytest

import alm
from alm.jobs.plan.inputs import TreeInputs
from alm.jobs.running import load_study
from alm.study.file_schema import CurveTable
from alm.study.keys import Keys
from alm.study.loading import parse_override
from tests.wording import documented


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("recourse", "recorse", 'plan.recorse: this key is not known. Did you mean "recourse"?'),
        (
            "confidence",
            "confidance",
            'limit.1.confidance: this key is not known. Did you mean "conf',
        ),
        ("[credit]", "[credt]", 'credt: this key is not known. Did you mean "credit"?'),
        (
            'type = "par"',
            'tpye = "par"',
            'market.curve.tpye: this key is not known. Did you mean "type"',
        ),
        (
            "index-cvar",
            "index-var",
            'limit.1.type: "index-var" is not known. Did you mean "index-cvar"?',
        ),
        ('kind = "plan"', 'kind = "plans"', 'kind: "plans" is not known. Did you mean "plan"?'),
        (
            'kind = "plan"',
            'kind = "plan"\nformat_version = 2',
            "format_version: this release reads",
        ),
        ('max = "1%"', "", "limit.1.max: this key is needed."),
        ('type = "max-wealth"', "", "objective.type: this key is needed."),
        ('max = "1%"', 'max = "one"', "limit.1.max: "),
        ('max = "1%"', "max = 5", "limit.1 (index-cvar): max must be from -1 to 1, not 5."),
        (
            "confidence = 0.95",
            "confidence = 0.05",
            "limit.1 (index-cvar): confidence must be from 0.5",
        ),
        (
            'max = "1%"',
            'max = "1%"\nat = "5m"',
            'limit.1 (index-cvar): The tree has no stage at "5m"',
        ),
        ("cash = 100_000_000", 'cash = "lots"', "plan.cash: this must be a number, not 'lots'."),
        ("cash = 100_000_000", "cash = nan", "plan.cash: this must be a finite number"),
        ("cash = 100_000_000", "", "plan: Initial wealth is 0.00."),
        ("recourse = true", 'recourse = "no"', "plan.recourse: this must be true or false"),
        ("[[limit]]", "[limit]", "limit: this must be a list (for tables, use double brackets)"),
        ('"classes.csv"', '"class.csv"', 'portfolio: There is no file "class.csv"'),
        ("sp-1981-1999", "sp-1981-199", 'credit: transitions: "sp-1981-199" is not known. Did you'),
        ('recovery = "51%"', "recovery = 51", "credit: recovery must be from 0 to 1, not 51."),
        ('AAA = "5bp"', 'AAB = "5bp"', 'plan: transaction_costs: "AAB" is not known.'),
        (', CCC = "1200bp"', "", "growing the tree: spreads: none is given for CCC."),
        ("[12, 12]", "[12]", "tree: branches must be a list with one entry for each of 2 dates."),
        ("as_of = 1999-01-31", 'as_of = "31/01/1999"', "as_of: "),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(study, old, new, message):
    for action in (alm.check, alm.run):
        with pytest.raises(alm.InputError, match=re.escape(f"study.toml, {message}")):
            action(study(old=old, new=new))


def test_all_wrong_keys_are_reported_together(study):
    with pytest.raises(alm.InputError) as caught:
        alm.check(study("pats = 3", "seed", "sead"))
    assert len(str(caught.value).splitlines()) == 2


def test_broken_toml_gives_its_line(study):
    with pytest.raises(alm.InputError, match=r"study.toml is not valid TOML: .*line \d+"):
        alm.check(study(old='"1%"', new="1%"))


def test_a_no_break_space_is_named(study):
    with pytest.raises(alm.InputError, match=r"study.toml, line \d+: this has a no-break space"):
        alm.check(study(old="seed = ", new="seed =\xa0"))


def test_a_key_for_a_tree_file_is_refused_without_one(study):
    with pytest.raises(alm.InputError, match=r"tree.sheet is only for a tree.file"):
        alm.check(study(old="[12, 12]", new='[12, 12]\nsheet = "Nodes"'))


def test_a_study_maps_the_headers_of_its_files(tmp_path):
    (tmp_path / "tree.csv").write_text(
        "Knoten,parent,probability,time,cash_growth,Kurs\nr,,1,0,1,100\nup,r,1,1,1,110\n"
    )
    (path := tmp_path / "study.toml").write_text(
        'kind = "plan"\nplan.cash = 100\nobjective.type = "max-wealth"\n'
        'tree = { file = "tree.csv", columns = { node = "Knoten", "price:bond" = "Kurs" } }\n'
    )
    tree = TreeInputs(path, load_study(path).study, {}).tree()
    assert (tree.asset_names[0], tree.stages[1].price.tolist()) == ("bond", [[110]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_is_the_same_study(study, encoding):
    path = study()
    plain = load_study(path).study
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_study(path).study == plain


@pytest.mark.parametrize("key", ["limit.1.max", "limit.index-cvar.max", "limit.max"])
def test_an_override_reaches_a_limit_by_number_or_type(study, key):
    assert load_study(study(), dict([parse_override(f"{key}=2%")])).study.limit[0].max == 0.02


def test_an_override_is_toml_or_else_text():
    assert parse_override("tree.branches=[5, 6]") == ("tree.branches", [5, 6])
    assert parse_override("plan.solver=highs") == ("plan.solver", "highs")
    with pytest.raises(alm.InputError, match=r"table\.key=value"):
        parse_override("seed")


@pytest.mark.parametrize("key", ["limit.0.max", "limit.2.max", "seed.x"])
def test_an_override_that_points_nowhere_is_refused(study, key):
    with pytest.raises(alm.InputError, match=f"Cannot set {key}"):
        load_study(study(), {key: 1})


def test_every_key_of_the_schema_is_in_the_reference():
    pages = "study-files.md", "correlation.md", "transition-matrices.md", "fat-tailed.md"
    pages += ("snapshots.md",)
    words = documented(*pages, "backtest-keys.md", "pension-keys.md", "scorecard.md", "analyse.md")
    tables, keys = [Keys], set()
    while tables:
        keys |= set((table := tables.pop()).model_fields)
        tables += table.__subclasses__()
    assert {"tolerance", "within", "coarsen"} <= keys
    assert keys - words == set()


def test_given_keys_have_a_fixed_order_so_that_a_refusal_is_the_same_each_time():
    keys = ["sheet", "decimal", "file", "compounding", "unit", "column", "date_order"]
    assert list(CurveTable(**dict.fromkeys(reversed(keys), "x")).given()) == keys
