"""Reading KPIs from what a solver leaves."""

import tracemalloc

import pytest

from adapters.requests_and_reports import ERRORS, OUTPUT
from rusa_tui.driver.output import parsing
from rusa_tui.driver.output.job_text import WINDOW
from rusa_tui.driver.output.kpi_reader import find_line
from rusa_tui.driver.output.progress_reader import ProgressReader
from rusa_tui.driver.output.survey import survey_output
from rusa_tui.experiment.kpis import Kpi, parse_kpis
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job
from tests.driver.output.conftest import FOLDER
from tests.needs import shared_data


@pytest.mark.parametrize(
    ("printed", "cost"),
    [
        ("cost: 9\ncost = 7\n", 7),
        ("  Cost  :\t2 762 307  \r\n", 2762307),
        ("cost: 1,234.5", 1234.5),
        ("gap: 0,25\ncost: 1,234", 1.234),
        ("gap: 0.25\ncost: 1,234", 1234),
        ("cost: \u22123e-2", -0.03),
        ("cost: -0:30", -30),
        ("cost: 44:35:00", 2675),
        ("\x1b[1mcost:\x1b[0m \x1b[32m5\x1b[0m", 5),
        ("working...\rcost: 6\r", 6),
        ("Kostnad för allt: 1\ncost: 8\n".encode("cp1252"), 8),
        ("cost: 4\r\n".encode("utf-16"), 4),
        ("cost: 3\n".encode("utf-8-sig"), 3),
        pytest.param(("cost: 2\n" + "filler line\n" * 200_000).encode("utf-16"), 2, id="long-utf-16"),
    ],
)
async def test_spellings(judge, printed, cost):
    assert (await judge(printed))["kpis"]["cost"] == cost


@pytest.mark.parametrize(
    ("last", "reason"),
    [("nan", "not a finite"), ("-inf", "not a finite"), ("1e999", "finite"), ("1,234", "decimal_mark")],
)
async def test_a_bad_last_value_is_not_passed_over_for_an_earlier_one(judge, last, reason):
    verdict = await judge(f"cost: 5\ncost: {last}\n")
    assert verdict["state"] == "failed"
    assert reason in verdict["detail"]


async def test_the_order_of_sources(judge):
    assert (await judge("", {ERRORS: "cost: 1"}))["kpis"]["cost"] == 1
    assert (await judge("cost: 2"))["kpis"]["cost"] == 2
    assert (await judge("cost: 2", {"kpis.json": '{"cost": 3, "rest": "1:30", "x": {"y": 0.5}, "z": "text"}'}))[
        "kpis"
    ] == {
        "cost": 3,
        "rest": 90,
        "x.y": 0.5,
        "wall_time": 1.5,
    }
    assert (await judge("total 9\ntotal 4", pattern=r"^total (\S+)"))["kpis"]["cost"] == 4
    assert (await judge("cost: 2", {"report.txt": "cost = 5"}, file="report.txt"))["kpis"]["cost"] == 5
    assert "wrote no other.txt" in (await judge("cost: 2", file="other.txt"))["detail"]


async def test_a_pattern_that_backtracks_without_end_fails_its_kpi(judge, monkeypatch):
    monkeypatch.setattr(parsing, "PATTERN_SECONDS", 0.2)
    assert "takes too long" in (await judge("a" * 60 + "!", pattern=r"^(a|aa)+\1$"))["detail"]


async def test_a_huge_log_is_read_in_flat_memory(judge, tmp_path):
    with (tmp_path / FOLDER / OUTPUT).open("w") as log:
        log.write("cost: 11\n")
        log.writelines(["iteration without figures " * 40 + "\n"] * 40_000)
    tracemalloc.start()
    verdict = await judge(None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert verdict["kpis"]["cost"] == 11
    assert peak < 20e6


async def test_solutions_are_counted_once_across_windows(machine, tmp_path):
    (tmp_path / FOLDER / OUTPUT).write_text("".join(f"Solution {i}: cost {i} {'.' * 50}\n" for i in range(40_000)))
    follower = ProgressReader(r"Solution \d+: cost (\S+)", None)
    await follower.finish(machine, FOLDER, 12.0)
    assert follower.fields == {"solutions": 40_000, "costs": [[12.0, 39_999]]}


@pytest.mark.parametrize(
    ("log", "pattern", "value"),
    [
        ("cbc_sppaa03.log", r"Objective value:\s+(\S+)", 49649),
        ("cbc_sppaa03.log", r"Total time \(CPU seconds\):\s+(\S+)", 3.5),
        ("cbc_sppnw06_branching.log", r"best objective (\S+)", 7810),
        ("highs_sppaa03.log", r"Primal bound\s+(\S+)", 49649),
        ("glpsol_sppaa03.log", r"mip =\s+(\d\S+)", 49649),
    ],
)
async def test_real_logs(judge, log, pattern, value):
    assert (await judge(shared_data(f"logs/{log}").read_bytes(), pattern=pattern))["kpis"]["cost"] == value


@pytest.mark.parametrize("last", ["N/A", "********", "", "None", "-", "no solution", "700 -> 650", "1.#INF"])
async def test_a_last_line_without_a_number_fails_the_job_and_is_quoted(judge, last):
    verdict = await judge(f"cost: 900\nother: 1\nother: {last}\ncost: {last}\n", {ERRORS: "cost: 800"})
    assert (verdict["state"], verdict["kpis"]) == ("failed", {"wall_time": 1.5})
    assert f"its last line '{f'cost: {last}'.strip()}'" in verdict["detail"]


@pytest.mark.parametrize("stated", ['{"cost": "N/A"}', '{"cost": [1, 2]}', '{"cost": null}', '{"cost": 70'])
async def test_the_output_does_not_stand_in_for_a_bad_value_in_the_json_file(judge, stated):
    assert (await judge("cost: 900", {"kpis.json": stated}))["state"] == "failed"


@pytest.mark.parametrize(
    "last",
    [
        "2026-03-01 12:00:01,250 - INFO - cost: 700",
        "[12:00:01] [info] cost = 700",
        "INFO:root:cost: 700",
        "2026-03-01 12:00:01,250 - solver - INFO - cost: 700",
        "2026-03-01 12:00:01.250 | INFO     | __main__:<module>:12 - cost: 700",
        "12:00:01.250 [main] INFO  com.acme.Solver - cost: 700",
        "I0301 12:00:01.250000  1234 solver.cc:88] cost: 700",
        "[2026-03-01T12:00:01Z INFO  solver::search] cost: 700",
        "Mar  1 12:00:01 calc1 solver[12]: cost: 700",
        "[ Info: cost: 700",
        "[  12.3s] cost: 700",
        "......cost: 700",
        '  "cost": 700,',
        "cost ........: 700",
        "cost := 700;",
        "\x1b]0;title\x07\x1b[38:5:2mcost\x1b(B\x1b[m: 700\x1b[K",
        "cost: 800\b\b\b\b\b\b\b\b\bcost: 700",
    ],
)
async def test_a_line_is_read_whatever_a_logger_or_a_terminal_adds(judge, last):
    assert (await judge(f"cost: 900\n{last}\n"))["kpis"]["cost"] == 700
    assert survey_output(f"cost: 900\n{last}\n").values == {"cost": 700}


def test_a_name_may_hold_a_part_of_a_stamp():
    assert parsing.last_value("12:00:01 [a] cost: 1\n12:00:02 [b] cost: 2", "[a] cost").spelling == "1"


@pytest.mark.parametrize("line", ["step=9 cost=700 left=2", "step: 9, cost: 700, left: 2", '{"step": 9, "cost": 700}'])
async def test_a_kpi_with_no_line_of_its_own_is_found_among_others(judge, line):
    assert (await judge(f"{line.replace('700', '900')}\n{line}\nbest cost=1\n"))["kpis"]["cost"] == 700


async def test_a_long_last_line_across_two_windows_is_not_lost(judge):
    verdict = await judge("cost: 900\ncost: 700 (" + "x" * 60_000 + ")\n" + "more\n" * ((WINDOW - 30_000) // 5))
    assert verdict["kpis"]["cost"] == 700


async def test_half_a_line_of_a_stopped_job_is_not_read(read):
    printed = "cost: 1300\ncost: 12".rjust(4096, "\n")
    assert (await read(printed, {"cost": {"goal": "min"}}, stopped=True))["kpis"]["cost"] == 1300
    assert (await read(printed[1:], {"cost": {"goal": "min"}}, stopped=True))["kpis"]["cost"] == 12


async def test_times_keep_their_seconds_and_stay_in_minutes(judge):
    verdicts = [await judge(f"cost: {time}") for time in ("00:01:29", "00:01:15", "00:01:02", "44:35")]
    assert [verdict["kpis"]["cost"] * 60 for verdict in verdicts] == pytest.approx([89, 75, 62, 2675 * 60])
    assert [Kpi("cost", time=True).show(verdict["kpis"]["cost"]) for verdict in verdicts[2:]] == ["0:01:02", "44:35"]
    assert (await judge("cost: 90 s", type="time"))["kpis"]["cost"] == 1.5
    assert parse_kpis({"cost": {"max": "0:01:15"}})["cost"].max == 1.25


async def test_later_jobs_are_put_in_the_first_jobs_unit(read):
    goal = {"took": {"goal": "min"}}
    first = await read("took: 900 ms", goal)
    jobs = [Job(id=1, origin="search", setting={}, kpis=first["kpis"], units=first["units"])]
    assert first["kpis"]["took"] == 900
    assert (await read("took: 1.2s", goal, jobs=jobs))["kpis"]["took"] == 1200
    assert (await read("took: 1m2s", goal, jobs=jobs))["units"] == {"took": "ms"}
    assert "cannot be put in ms" in (await read("took: 3 MB", goal, jobs=jobs))["detail"]
    assert (await read("took: 900 ms", {"took": {"unit": "s"}}, jobs=jobs))["kpis"]["took"] == 0.9


@pytest.mark.parametrize(
    ("table", "good", "bad"),
    [
        ({"result": {"require": "ok"}}, "result: OK", "result: not ok"),
        ({"result": {"require": ["SAT", "done"]}}, "result: done.", "result: UNSAT"),
        ({"status": {"require": "feasible"}}, "status: Optimal", "status: infeasible"),
        ({"cost": {"goal": "min", "require": "optimal"}}, "cost: 7 (optimal)", "cost: 7 (sub-optimal)"),
        ({"cost": {"goal": "min", "require": "best", "pattern": r"at (\d+)"}}, "best at 7", "stuck at 7"),
        ({"s": {"require": "OPTIMUM FOUND", "pattern": "^s (.*)"}}, "s OPTIMUM  FOUND", "s UNKNOWN"),
    ],
)
async def test_a_kpi_can_require_a_word(read, table, good, bad):
    assert (await read(f"{bad}\n{good}\n", table))["state"] == "done"
    verdict = await read(f"{good}\n{bad}\n", table)
    assert (verdict["state"], verdict["cause"]) == ("failed", Cause.NO_SOLUTION)
    assert bad in verdict["detail"]
    assert (await read("nothing\n", table))["cause"] == Cause.MISSING_KPI


async def test_a_required_word_is_shown_as_a_word(read):
    table = {"result": {"require": ["SAT", "done"]}}
    assert parse_kpis(table)["result"].show((await read("result: done", table))["kpis"]["result"]) == "done"
    assert Kpi("status").show(1) == "1"


@pytest.mark.parametrize("keys", [{"require": []}, {"require": 5}, {"unit": "parsec"}, {"unit": "s", "type": "time"}])
def test_a_wrong_word_or_unit_is_refused(keys):
    with pytest.raises(InputError, match=r"kpis\.cost\.(require|unit)"):
        parse_kpis({"cost": keys})


async def test_rows_dates_and_labels_do_not_become_kpis(judge):
    noise = (
        "c Nov 14 2022 01:04:19\nStarted: 12:30:01\nBuild date: 20240131\nVersion: 2.1\nhash: 0x4e80\nday: 2026-01-02\n"
    )
    rows = "".join(f"step {i}: {i}\n  3.0{i}e-06s [Merge] #terms={i}\n" for i in range(500))
    verdict = await judge(f"cost: 1\nodd: nan\nmemory: 13 MB\nphase 1: 5\nnote: 3 of the rows are empty\n{noise}{rows}")
    assert verdict["kpis"] == {"cost": 1, "memory": 13, "phase 1": 5, "wall_time": 1.5}


async def test_names_that_change_from_job_to_job_do_not_flood_the_table(read):
    known = {}
    for job in range(30):
        names = "".join(f"{chr(97 + job % 26) * 3} {letter}: 1\n" for letter in "abcde")
        known |= (await read(f"{names}Solution {job} cost: 5\n", {}, known=known))["kpis"]
    assert len(known) <= limits.UNASKED_KPIS
    assert sum(name.startswith("Solution") for name in known) == 3


async def test_a_kpi_that_earlier_jobs_gave_is_still_recorded(read):
    verdict = await read("".join(f"step {i}: {i}\n" for i in range(9)), {}, known=["step 3"])
    assert verdict["kpis"] == {"step 3": 3, "wall_time": 1.5}


async def test_a_line_is_found_in_either_stream(judge, machine):
    await judge("start\nthe \x1b[31mlicence\x1b[0m was denied\a\nend\n", {ERRORS: "nothing"})
    assert await find_line(machine, FOLDER, "licen[cs]e.*denied") == "the licence was denied\ufffd"
    assert await find_line(machine, FOLDER, "unavailable") is None
