"""Which rows of another tool's table are results, and how their cells are read."""

import zipfile

import pytest

from rusa_tui.formats.errors import InputError
from tests.exchange.bench import Bench

SPACE = """
[parameters]
depth = { type = "int", min = 1, max = 9 }
on_limit = { type = "choice", values = ["None", "abort", 3], default = "abort" }
[kpis]
cost = { goal = "min" }
"""


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("status", "ok", "failed"),
        ("Status", "StatusType.SUCCESS", "StatusType.CRASHED"),
        ("trial_status", "COMPLETED", "EARLY_STOPPED"),
        ("status", "TERMINATED", "ERROR"),
        ("State", "COMPLETED", "OUT_OF_MEMORY"),
        ("runState", "finished", "running"),
        ("solver status", "Time limit reached", "Infeasible"),
        ("outcome", "no errors", "Not solved"),
        ("status", "done", "kaputt"),
        ("status", "", "TIMEOUT"),
        ("success", "True", "False"),
        ("failed", "0", "1"),
        ("timeout", "False", "True"),
        ("exit_code", "0.0", "139.0"),
        ("ExitCode", "0:0", "0:9"),
        ("error", "None", "Segmentation fault"),
        ("note", "after a failed try", "crashed"),
    ],
)
def test_a_row_is_a_result_only_if_no_column_says_otherwise(tmp_path, title, good, bad):
    bench = Bench(tmp_path, SPACE)
    report = bench.take(f"depth,on_limit,cost,{title}\n1,abort,700,{good}\n2,abort,0,{bad}\n")
    assert [kpis for _, kpis in bench.done] == [{"cost": 700}]
    assert list(report.skipped.values()) == [[3]]


@pytest.mark.parametrize("column", ["error,0.25,1", "timeout,1,1", "state,Texas,Ohio", "status,1,2", "result,5,6"])
def test_a_column_that_only_sounds_like_an_outcome_skips_nothing(tmp_path, column):
    title, first, second = column.split(",")
    assert Bench(tmp_path, SPACE).take(f"depth,cost,{title}\n1,7,{first}\n2,8,{second}\n").added == [1, 2]


def test_a_status_that_the_experiment_names_is_kept_and_judged(tmp_path):
    bench = Bench(tmp_path, SPACE + 'status = { require = ["optimal", "infeasible"] }')
    bench.take("depth,cost,status\n1,7,Optimal\n2,0,infeasible\n3,9,feasible\n4,0,failed\n")
    assert [bench.results.kpis["status"].show(kpis["status"]) for _, kpis in bench.done] == ["optimal", "infeasible"]


def test_optunas_category_none_is_imported(tmp_path):
    bench = Bench(tmp_path, SPACE)
    bench.take(
        "number,value,params_depth,params_on_limit,state\n0,7,1,,COMPLETE\n1,8,2,3.0,COMPLETE\n2,9,3,None,COMPLETE\n"
    )
    assert [setting["on_limit"] for setting, _ in bench.done] == ["None", 3, "None"]


def test_an_imported_time_keeps_its_seconds(tmp_path):
    bench = Bench(tmp_path, SPACE)
    bench.take("depth,cost\n1,00:01:15\n2,0 days 00:01:01.500000\n3,44:35\n")
    assert [kpis["cost"] for _, kpis in bench.done] == [1.25, 1.025, 2675]


def test_an_open_document_table_is_told_how_to_be_saved(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.ods", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "<office:document-content/>")
    with pytest.raises(InputError, match=r"is an OpenDocument file \(\.ods\).*Save it as \.xlsx or CSV"):
        Bench(tmp_path, SPACE).take(tmp_path / "runs.ods")
