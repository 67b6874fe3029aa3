import csv
import datetime as dt
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui.analysis.status import Status
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.errors import InputError
from tests.exchange.bench import PAIRING, Bench

FORMS = ["out.csv", "out.xlsx", "out.json"]
AWKWARD = [
    "a b; $(touch x) 'q' \"r\"",
    "=1+1",
    "<script>",
    "[/x]",
    "@SUM(A1)",
    "+A1",
    "-O2",
    "'=1",
    " =1",
    "-5",
    "",
    "nan",
]
BASELINE = {"duty": 720, "rules.penalty": 500, "gap": 0.01, "deep": False, "pricing": "fast"}


@pytest.fixture
def tuned(bench):
    better = BASELINE | {"gap": 0.1 + 0.2, "deep": True, "depth": 3, "pricing": "exakt lösning"}
    bench.add(
        {"setting": BASELINE, "kpis": {"total cost": 2762307.0, "deadhead": 2675}, "origin": "baseline", "seed": 1},
        {
            "setting": BASELINE | {"duty": 700},
            "state": "failed",
            "cause": "crash",
            "detail": "=exit 1\x1b",
            "host": "calc1",
        },
        {
            "setting": better,
            "kpis": {"total cost": -1.5e-7, "deadhead": -30, "gap": 4, "block": 65, "wall_time": 0.25},
            "times": ["block"],
        },
    )
    return bench


def test_the_csv_spells_values_as_the_files_do(tuned):
    assert tuned.export("out.CSV").read_text(encoding="utf-8-sig").splitlines() == [
        "job,batch,origin,state,best,duty,rules.penalty,gap,deep,depth,pricing,feasible,"
        "total cost,deadhead,kpi.gap,block,wall_time,host,seed,excluded,reason",
        "1,0,baseline,done,false,12:00,500,0.01,FALSE,,fast,true,2762307,44:35,,,,,1,false,",
        "2,0,search,failed,false,11:40,500,0.01,FALSE,,fast,,,,,,,calc1,,false,'=exit 1\x1b",
        "3,0,search,done,true,12:00,500,0.30000000000000004,TRUE,3,exakt lösning,true,"
        "-0.00000015,-0:30,4,1:05,0.25,,,false,",
    ]


def test_the_workbook_has_real_numbers_and_times(tuned):
    names, *rows = openpyxl.load_workbook(tuned.export("out.xlsx"))["Jobs"].values
    first, _, third = (dict(zip(names, row, strict=True)) for row in rows)
    assert (first["total cost"], first["deadhead"]) == (2762307, dt.timedelta(minutes=2675))
    assert (third["total cost"], third["gap"], third["best"]) == (-1.5e-7, 0.1 + 0.2, True)


def test_the_json_holds_the_status(tuned):
    exported = json.loads(tuned.export("out.json").read_text())
    assert exported.items() >= Status(tuned.results).as_json().items()
    assert exported["kpis"]["deadhead"] == {"type": "time", "goal": None, "min": None, "max": 3000}


@pytest.mark.parametrize("name", FORMS)
def test_an_export_reads_back_the_same_and_adds_nothing_to_its_source(tuned, tmp_path, name):
    other = Bench(tmp_path)
    other.take(tuned.export(name))
    assert other.done == tuned.done
    assert other.results.kpis["block"].time
    assert tuned.take(tuned.export(name)).added == []


@pytest.mark.parametrize("name", FORMS)
def test_a_parameter_that_the_new_experiment_lacks_does_not_become_a_kpi(tuned, tmp_path, name):
    other = Bench(tmp_path, PAIRING.replace("rules.penalty =", "# "))
    assert other.take(tuned.export(name)).unused_columns == ["'rules.penalty'"]


def test_a_removed_parameter_keeps_its_column(tuned):
    tuned.edit(PAIRING.replace("gap =", "# "))
    rows = list(csv.DictReader(tuned.export("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["gap"], row["kpi.gap"]) for row in rows] == [("0.01", ""), ("0.01", ""), ("0.30000000000000004", "4")]
    assert tuned.take(tuned.folder / "out.csv").added == []


def test_old_and_new_exports_add_nothing_once_a_later_parameter_has_changed_its_default(tuned):
    old = tuned.export("old.csv")
    tuned.journal.write(assumed={"cuts": 1})
    tuned.edit(PAIRING.replace("[kpis]", 'cuts = { type = "int", min = 1, max = 9, default = 2 }\n[kpis]'))
    assert tuned.take(old).added == tuned.take(tuned.export("new.csv")).added == []


def awkward_bench(tmp_path):
    text = f"""
        parameters."=A1" = {{ type = "choice", values = {json.dumps(AWKWARD)} }}
        parameters.state = {{ type = "choice", values = ["failed", "x"] }}
        parameters.Job = {{ type = "int", min = -9, max = 9 }}
        kpis."-cost" = {{ goal = "min" }}
        kpis.feasible = {{ min = 0 }}
    """
    return Bench(tmp_path, text)


@pytest.fixture
def awkward(tmp_path):
    bench = awkward_bench(tmp_path)
    kpis = {"-cost": -3.5, "feasible": 1, "@x": 2}
    bench.add(*({"setting": {"=A1": word, "state": "failed", "Job": -2}, "kpis": kpis} for word in AWKWARD))
    return bench


def test_no_csv_cell_is_a_formula_and_negative_numbers_stay(awkward):
    cells = {cell for row in csv.reader(awkward.export("out.csv").read_text().splitlines()) for cell in row}
    assert {cell for cell in cells if cell.strip().startswith(tuple("=+-@"))} == {"-5", "-2", "-3.5"}


def test_no_workbook_cell_is_a_formula(awkward):
    cells = [cell for row in openpyxl.load_workbook(awkward.export("out.xlsx")).active for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert {"=A1", "=1+1", -3.5} <= {cell.value for cell in cells}


@pytest.mark.parametrize("name", FORMS)
def test_awkward_names_and_values_read_back(awkward, tmp_path, name):
    other = awkward_bench(tmp_path)
    other.take(awkward.export(name))
    assert other.done == awkward.done


@pytest.mark.parametrize("name", FORMS)
def test_an_experiment_with_no_job_exports(bench, name):
    assert bench.export(name).stat().st_size > 0


def test_a_bad_place_is_refused_and_nothing_is_left_behind(bench):
    (bench.folder / "week.csv").write_text("legs")
    (bench.folder / "plans").mkdir()
    bench.path.write_text(bench.path.read_text() + 'upload = ["week.csv", "plans"]')
    bench.experiment = load_experiment(bench.path)
    before = set(bench.folder.iterdir())
    for name, message in {
        "out.pdf": "End the name in",
        "no/out.csv": "existing folder",
        "week.csv": "own files",
        "plans/legs.csv": "own files",
    }.items():
        with pytest.raises(InputError, match=message):
            bench.export(name)
    assert set(bench.folder.iterdir()) == before
    assert (bench.folder / "week.csv").read_text() == "legs"


NUMBERS = st.floats(-1e299, 1e299)
WORDS = st.text(st.characters(exclude_categories=["C", "Z", "M"], include_characters=" "), min_size=1, max_size=6)


@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(NUMBERS, st.integers(-(10**7), 10**7), WORDS.map(lambda w: f"{w}!"), NUMBERS), min_size=1, max_size=3
    ),
    name=st.sampled_from(FORMS),
)
def test_whatever_is_exported_reads_back(tmp_path, rows, name):
    words = json.dumps(sorted({row[2] for row in rows}), ensure_ascii=False)
    text = f"""
        parameters.x = {{ type = "float", min = -1e299, max = 1e299 }}
        parameters.t = {{ type = "time", min = "-200000:00", max = "200000:00" }}
        parameters.c = {{ type = "choice", values = {words} }}
        kpis.cost = {{ goal = "min" }}
    """
    source, copy = Bench(tmp_path, text), Bench(tmp_path, text)
    source.add(*({"setting": {"x": x, "t": t, "c": c}, "kpis": {"cost": cost}} for x, t, c, cost in rows))
    copy.take(source.export(name))
    assert copy.done == source.done
