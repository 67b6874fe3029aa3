import datetime as dt
import json
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from tests.exchange.bench import PAIRING, Bench
from tests.needs import shared_data

HEADER = "duty,rules.penalty,gap,deep,depth,pricing,total cost,deadhead\n"
FIRST, SECOND = "12:00,500,0.01,FALSE,,fast,2762307,44:35\n", "12:53,1112,0.125,TRUE,3,exakt lösning,2741950.5,51:00\n"
CLEAN = HEADER + FIRST + SECOND
JOBS = [
    (
        {"duty": 720, "rules.penalty": 500, "gap": 0.01, "deep": False, "pricing": "fast"},
        {"total cost": 2762307, "deadhead": 2675},
    ),
    (
        {"duty": 773, "rules.penalty": 1112, "gap": 0.125, "deep": True, "depth": 3, "pricing": "exakt lösning"},
        {"total cost": 2741950.5, "deadhead": 3060},
    ),
]
NAMES = HEADER.strip().split(",")[:6]
SWEDISH = HEADER.replace(",", ";") + (FIRST + SECOND).replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    "Swedish Excel": ("sep=;\nKörningar\n\n" + SWEDISH.replace("2762307", "2 762 307").replace(":35", ":35:00")).encode(
        "cp1252"
    ),
    "Macintosh": CLEAN.encode("mac_roman"),
    "Unicode text": CLEAN.upper().replace(",", " \t").encode("utf-16"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "other truths": CLEAN.replace("FALSE,", "no,4").replace("TRUE", "1"),
    "a total": f"run,{HEADER}a,{FIRST}b,{SECOND}Total,24:53,1612,0.135,0,3,fast,5504257.5,95:35\n",
    "Optuna through pandas": (
        f",number,value,datetime_start,duration,"
        f"{','.join(f'params_{name}' for name in NAMES)},user_attrs_deadhead,state\n"
        "0,0,2762307.0,2024-01-31 10:00:00.1,0 days 00:00:01.5,720,500.0,0.01,False,,fast,2675,COMPLETE\n"
        "1,1,5.0,2024-01-31 10:00:00.1,0 days 00:00:01.5,720,600.0,0.01,False,,fast,2675,PRUNED\n"
        "2,2,2741950.5,2024-01-31 10:00:00.1,,773,1112.0,0.125,True,3.0,exakt lösning,3060.0,COMPLETE\n"
        "3,3,,,,,,,,,,,WAITING\n"
    ),
    "Optuna's dashboard": (
        f"Number,State,Value,{','.join(f'Param {name}' for name in NAMES)},UserAttribute deadhead\n"
        "0,Complete,2762307,720,500,0.01,False,None,fast,44:35\n"
        "1,Complete,2741950.5,773,1112,0.125,True,3,exakt lösning,51:00\n"
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_every_form_gives_the_same_jobs_once(bench, name):
    assert bench.take(VARIANTS[name]).added == [1, 2]
    assert bench.done == JOBS
    assert {job.origin for job in bench.results.jobs} == {"import"}
    size = bench.journal.history.path.stat().st_size
    assert bench.take(CLEAN).known == [2, 3]
    assert bench.journal.history.path.stat().st_size == size


def test_a_workbook_with_time_cells(bench):
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append([dt.time(12), 500, 0.01, False, None, "fast", 2762307, dt.timedelta(minutes=2675)])
    book.active.append([dt.time(12, 53), 1112, 0.125, True, 3, "exakt lösning", 2741950.5, dt.timedelta(hours=51)])
    book.save(bench.folder / "runs.xlsx")
    bench.take(bench.folder / "runs.xlsx")
    assert bench.done == JOBS


def test_the_report_names_what_was_taken_and_skipped(bench):
    table = (
        "id,duty,rules.penalty,deep,depth,pricing,Total_Cost,deadhead\n"
        "7,12:00,500,FALSE,,fast,10,44:35\n"
        "8,12:00,600,FALSE,,fast,NaN,44:35\n"
        "9,12:00,600,TRUE,,fast,11,44:35\n"
        "10,14:00,600,FALSE,,fast,9,44:35\n"
    )
    assert bench.take(table).lines() == [
        f"Imported 2 of 4 rows from {bench.folder}/table.csv, as jobs 1 to 2.",
        "Took the columns: duty, rules.penalty, deep, depth, pricing, total cost, deadhead.",
        "Skipped the columns: 'id'.",
        "No column for gap: took its default 0.01 for every row.",
        "Skipped 1 row (line 3): no 'total cost'.",
        "Skipped 1 row (line 4): no value for 'depth'.",
        "Took 1 row (line 5) for the model, never as best: duty is outside 11:00 to 13:00.",
    ]
    assert [outcome.job.id for outcome in bench.results.best] == [1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CLEAN.replace("1112", "many"), "line 3, column 'rules.penalty': 'many' is not a number"),
        (CLEAN.replace("1112", "11.5"), "line 3, column 'rules.penalty': '11.5' is not a whole number"),
        (CLEAN.replace("TRUE", "perhaps"), "line 3, column 'deep': 'perhaps' is neither"),
        (CLEAN.replace("lösning", "losning"), "line 3, column 'pricing': .* Correct it to 'exakt lösning'"),
        (CLEAN.replace("51:00", "51.5"), "line 3, column 'deadhead': '51.5' is not a time"),
        (CLEAN.replace("2741950.5", "#DIV/0!"), "line 3, column 'total cost'"),
        (CLEAN.replace("total cost", "value"), "no column for the goal 'total cost'"),
        (CLEAN.replace("deadhead", "x"), "no column for the bounded KPI 'deadhead'"),
        (CLEAN.replace("rules.penalty", "rule.penalty"), "no column 'rules.penalty', but one named 'rule.penalty'"),
        ("a,b\n1,2\n", "no column for any parameter"),
        (HEADER, "no row with a finished job"),
    ],
)
def test_one_bad_cell_imports_nothing(bench, table, message):
    with pytest.raises(InputError, match=message):
        bench.take(table)
    assert bench.done == []


def test_a_longer_table_adds_only_its_new_rows_and_keeps_repeats(bench):
    bench.take(HEADER + FIRST)
    report = bench.take(CLEAN + FIRST)
    assert report.added == [2, 3]
    assert report.lines()[-1] == "Took 1 row (line 4) as repeats of a setting above, which counts by its mean."
    assert bench.done == [*JOBS, JOBS[0]]


def test_a_kpi_chosen_later_is_added_to_the_imported_jobs(bench):
    bench.edit(PAIRING.partition("deadhead =")[0])
    bench.take(CLEAN)
    bench.edit(PAIRING)
    report = bench.take(CLEAN)
    assert (report.added, report.completed, bench.done) == ([], [2, 3], JOBS)


def test_optunas_objectives_are_the_goals_in_order_whatever_the_parameters_are_called(tmp_path):
    text = """
        parameters.number = { type = "float", min = 0, max = 1, step = 0.1 }
        parameters.state = { type = "choice", values = ["mean", "None"] }
        kpis = { speed = { goal = "max" }, error = { goal = "min" } }
    """
    bench = Bench(tmp_path, text)
    report = bench.take(
        "params_state,number,values_0,values_1,params_number,user_attrs_mb,user_attrs_note,state\n"
        "mean,0,9,-2,0.30000000000000004,64,fine,COMPLETE\nNone,1,8,-3,0.5,,,COMPLETE\n"
    )
    assert bench.done == [
        ({"number": 0.3, "state": "mean"}, {"speed": 9, "error": -2, "mb": 64}),
        ({"number": 0.5, "state": "None"}, {"speed": 8, "error": -3}),
    ]
    assert "speed (from values_0)" in report.lines()[1]


def test_the_limit_on_jobs_counts_those_in_the_journal(bench, monkeypatch):
    monkeypatch.setattr(limits, "JOBS", 2)
    with pytest.raises(InputError, match="more rows than the limit of 2"):
        bench.take(CLEAN + FIRST)
    bench.take(CLEAN)
    with pytest.raises(InputError, match="at most 2 jobs"):
        bench.take(HEADER + FIRST.replace("500", "501"))
    assert bench.done == JOBS


def test_a_real_table_with_failed_settings(tmp_path):
    names = ("between_method", "block_size_x", "tile_size", "use_method")
    parameters = "".join(f'{name} = {{ type = "int", min = 0, max = 1024 }}\n' for name in names)
    bench = Bench(tmp_path, f'[parameters]\n{parameters}[kpis]\ntime_ms = {{ goal = "min" }}')
    report = bench.take(shared_data("tables/pnpoly.csv"))
    assert len(report.skipped["no 'time_ms'"]) == 318 == report.rows - len(report.added)


CELLS = st.sampled_from(["", "1", "12:00", "-0:30", "1e400", "9" * 30, "TRUE", "fast", "nan", "'=1", "1,000", "total"])


@given(st.lists(st.lists(CELLS | st.text(max_size=4), min_size=8, max_size=8), max_size=3))
def test_any_table_is_taken_or_refused_whole(tmp_path, rows):
    bench, added = Bench(tmp_path), []
    with suppress(InputError):
        added = bench.take(CLEAN + "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)).added
    assert [job.id for job in bench.results.jobs] == added


ANY_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["id", "duty", "total cost"]), inner),
    max_leaves=4,
)


@given(setting=ANY_JSON, kpis=ANY_JSON, job=ANY_JSON)
def test_any_json_is_taken_or_refused(tmp_path, setting, kpis, job):
    bench, added = Bench(tmp_path, PAIRING.partition("deadhead =")[0]), []
    with suppress(InputError):
        added = bench.take(json.dumps({"jobs": [{"id": job, "setting": setting, "kpis": kpis}]}), "t.json").added
    assert [job.id for job in bench.results.jobs] == added
