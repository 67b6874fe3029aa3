"""Known solvers' logs, read with no pattern."""

import json
import re
from pathlib import Path

import pytest

from adapters.requests_and_reports import ERRORS
from rusa_tui.cli.reading import print_survey
from rusa_tui.driver.output.known_logs import known_logs
from rusa_tui.driver.output.survey import natural_goal, survey_file, survey_output
from rusa_tui.experiment.kpis import parse_kpis
from rusa_tui.experiment.toml.fields import as_pattern
from rusa_tui.journal.causes import Cause
from rusa_tui.scoring import is_feasible
from tests.needs import shared_data

SAMPLES = Path(__file__).with_name("samples")
STEADY = {"status", "objective", "bound", "gap", "time", "work", "nodes", "conflicts", "cpu_time"}
OBJECTIVE, TIME = {"objective": {"goal": "min"}}, {"time": {"goal": "min"}}
# The status, objective, bound, time and work, as each log prints them.
EXPECTED = {
    "cbc_optimal": ("optimal", 5785, 5785, 0.01, 0),
    "cbc_limit": ("feasible", 51424, 50755.292, 1.06, 2611),
    "cbc_max": ("feasible", 66245, 66939.887, 1.03, 3296),
    "cbc_none": ("unknown", None, 0, 1.11, 219497),
    "cbc_infeasible": ("infeasible", None, None, 0.02, 252),
    "cbc_relax_infeasible": ("infeasible", None, None, 0, None),
    "cbc_unbounded": ("unbounded", None, None, 0, None),
    "cbc_lp": ("optimal", 5625.121409, 5625.121409, 0, 5),
    "cbc_lp_infeasible": ("infeasible", None, None, 0, 0),
    "highs_optimal": ("optimal", 5785, 5785, 0.02, 13),
    "highs_limit": ("feasible", 51348, 50759, 1, 4383),
    "highs_none": ("unknown", None, 0, 1, 8177),
    "highs_infeasible": ("infeasible", None, None, 0.02, 143),
    "highs_unbounded": ("infeasible or unbounded", None, None, 0, 0),
    "highs_lp": ("optimal", 5625.1214091, 5625.1214091, 0, 5),
    "highs_lp_infeasible": ("infeasible", None, None, 0, 2),
    "highs_old": ("feasible", 57818, 50752, 0.4, 195),
    "highs_killed": ("feasible", 66348, 66935.643834, None, None),
    "scip_trivial": ("optimal", 4, 4, 0, 0),
    "scip_statistics": ("optimal", 5785, 5785, 0, 1),
    "scip_limit": ("feasible", 51338, 50778.4095477148, 1, 142),
    "scip_none": ("unknown", None, 0, 1, 1106),
    "scip_infeasible": ("infeasible", None, None, 0.03, 1),
    "scip_unbounded": ("unbounded", None, None, 0, 0),
    "scip_killed": ("feasible", 66413, 66901.21, None, None),
    "glpk_optimal": ("optimal", 5785, 5785, 0, 18),
    "glpk_trivial": ("optimal", 4, 4, 0, None),
    "glpk_limit": ("feasible", 51356, 50796, 1, 11859),
    "glpk_none": ("unknown", None, 0, 1, 44407),
    "glpk_infeasible": ("infeasible", None, None, 0, 54),
    "glpk_lp": ("optimal", 5625.121409, 5625.121409, 0, 11),
    "glpk_lp_unbounded": ("unbounded", None, None, 0, 1),
    "glpk_killed": ("feasible", 66339, None, None, 137),
    "cplex_optimal": ("optimal", 712, 712, 2.41, 310.56),
    "cplex_limit": ("feasible", 712, 704.88, 2.41, 310.56),
    "cplex_none": ("unknown", None, 690.5, 2.41, 310.56),
    "cplex_infeasible": ("infeasible", None, None, 2.41, 310.56),
    "cplex_library": ("feasible", 712, None, 2.4, 310.55),
    "cplex_library_none": ("unknown", None, None, 0.01, 1.61),
    "cplex_killed": ("feasible", 712, 701.25, None, None),
    "cplex_lp": ("optimal", 690.5, 690.5, 0.03, 4.2),
    "gurobi_optimal": ("optimal", 712, 712, 2.41, 1.75),
    "gurobi_limit": ("feasible", 712, 704.88, 2.41, 1.75),
    "gurobi_none": ("unknown", None, 690.5, 2.41, 1.75),
    "gurobi_infeasible": ("infeasible", None, None, 2.41, 1.75),
    "gurobi_killed": ("feasible", 712, 701.25, None, None),
    "gurobi_barrier": ("optimal", 5625.12141, 5625.12141, 0, 0),
    "gurobi_lp": ("optimal", 690.5, 690.5, 0.03, 0.02),
    "cpsat_optimal": ("optimal", 4395, 4395, 0.0133523, 0.000114663),
    "cpsat_limit": ("feasible", 50246, 50781, 1.00056, 0.426004),
    "cpsat_none": ("unknown", None, None, 0.00193696, 0),
    "cpsat_infeasible": ("infeasible", None, None, 0.00216724, 0),
    "cpsat_no_objective": ("optimal", None, None, 0.0034721, 0),
    "cadical_sat": ("satisfiable", None, None, 0, 379),
    "cadical_unsat": ("unsatisfiable", None, None, 0, 464),
    "cadical_hard": ("unknown", None, None, 1, 2616864),
    "minisat_sat": ("satisfiable", None, None, 0, 84),
    "minisat_unsat": ("unsatisfiable", None, None, 0.002565, 439),
    "minisat_hard": ("unknown", None, None, 0.995967, 5898927),
}


def sample(name):
    return (SAMPLES / f"{name}.log").read_text()


def findings(survey):
    return (survey.status, *map(survey.values.get, ("objective", "bound", "time", "work")))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_log_gives_its_result_under_steady_names_and_nothing_else(name):
    survey = survey_file(SAMPLES / f"{name}.log")
    assert survey.solver.lower().replace("-", "") == name.partition("_")[0]
    assert findings(survey) == EXPECTED[name]
    assert survey.values.keys() <= STEADY
    stamped = "".join(f"[12:00:01] \x1b[2m{line}\x1b[0m\r\n" for line in sample(name).splitlines())
    assert survey_output(stamped.encode("utf-16")).values == survey.values


@pytest.mark.parametrize(
    ("name", "printed"), [("highs", 0.0115), ("scip", 0.0110), ("glpk", 0.011), ("cplex", 0.01), ("gurobi", 0.01)]
)
def test_the_gap_is_the_solvers_own_as_a_fraction(name, printed):
    assert survey_output(sample(f"{name}_limit")).values["gap"] == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "status", "objective", "time"),
    [
        ("cadical", "satisfiable", None, 0.11),
        ("cbc_sppaa03", "optimal", 49649, 4.05),
        ("cbc_sppnw06_branching", "optimal", 7810, 1.13),
        ("cplex", "feasible", 117889, 0.07),
        ("cpsat_no_solution", "unknown", None, 0.000472514),
        ("cpsat_optimal", "optimal", 182111, 0.0575823),
        ("glpsol_sppaa03", "optimal", 49649, 12.3),
        ("gurobi", "optimal", 10674, 18.86),
        ("highs_sppaa03", "optimal", 49649, 7.76),
        ("minisat", "satisfiable", None, 0.004009),
        ("scip", "optimal", 117889, 0.71),
    ],
)
async def test_public_logs(read, name, status, objective, time):
    verdict = await read(shared_data(f"logs/{name}.log").read_bytes(), TIME)
    kpis = verdict["kpis"]
    assert (parse_kpis({"status": {}})["status"].show(kpis["status"]), kpis.get("objective"), kpis["time"]) == (
        status,
        objective,
        time,
    )
    assert verdict["state"] == ("failed" if status == "unknown" else "done")
    assert kpis.keys() <= {*STEADY, "wall_time"}


@pytest.mark.parametrize(
    "table",
    [OBJECTIVE, TIME, {"wall_time": {"goal": "min"}}, {"cost": {"goal": "min", "pattern": r"^objective: (\S+)"}}, {}],
)
async def test_a_run_with_no_solution_fails_whatever_the_goal(read, table):
    verdict = await read(sample("cpsat_none"), table)
    assert (verdict["state"], verdict["cause"]) == ("failed", Cause.NO_SOLUTION)
    assert "CP-SAT found no solution: 'status: UNKNOWN'" in verdict["detail"]


async def test_no_solution_is_needed_for_a_bound_or_a_wrappers_own_result(read):
    none, cost = sample("cbc_none"), {"cost": {"goal": "min"}}
    assert (await read(none, {"Lower bound": {"goal": "max"}}))["state"] == "done"
    assert (await read(none, TIME | {"status": {"require": ["unknown", "optimal"]}}))["state"] == "done"
    assert (await read(f"{none}cost: 700\n", cost))["state"] == "done"
    assert (await read(f"{none}cost: 0\n", cost))["state"] == "failed"


async def test_a_proof_that_there_is_no_solution_has_a_time_but_no_objective(read):
    assert (await read(sample("highs_lp_infeasible"), TIME))["state"] == "done"
    verdict = await read(sample("highs_lp_infeasible"), OBJECTIVE)
    assert "has no value in the log of HiGHS, which says 'Model status        : Infeasible'" in verdict["detail"]


@pytest.mark.parametrize(
    ("word", "passing"),
    [
        ("optimal", {"optimal"}),
        ("feasible", {"optimal", "limit"}),
        ("time limit", {"limit"}),
        ("INFEASIBLE", {"infeasible"}),
    ],
)
async def test_a_status_can_be_required(read, word, passing):
    table = TIME | {"status": {"require": word}}
    states = {
        end: (await read(sample(f"cbc_{end}"), table))["state"] for end in ("optimal", "limit", "none", "infeasible")
    }
    assert {end for end, state in states.items() if state == "done"} == passing


@pytest.mark.parametrize(
    ("baseline", "same", "other"),
    [
        ("cbc_optimal", "highs_optimal", "glpk_trivial"),
        ("cbc_infeasible", "scip_infeasible", "cbc_optimal"),
        ("cadical_sat", "minisat_sat", "cadical_unsat"),
    ],
)
async def test_the_suggested_bounds_tell_another_answer_from_the_baselines(read, baseline, same, other):
    table = survey_output(sample("cbc_optimal" if "cbc" in baseline else baseline)).kpis
    first, second, third = [(await read(sample(name), table))["kpis"] for name in (baseline, same, other)]
    kpis = [kpi.against(first[name]) for name, kpi in parse_kpis(table).items()]
    assert (is_feasible(second, kpis), is_feasible(third, kpis)) == (True, False)


@pytest.mark.parametrize("solver", ["cbc", "highs", "scip", "glpk", "cplex", "gurobi", "cpsat"])
def test_only_the_last_solve_is_read(solver):
    for last in ("none", "limit"):
        both = sample(f"{solver}_infeasible") + sample(f"{solver}_limit") + sample(f"{solver}_{last}")
        assert findings(survey_output(both)) == EXPECTED[f"{solver}_{last}"]


async def test_a_wrappers_lines_are_kept_beside_the_solvers(read):
    printed = f"legs: 189\ntime: 60\n{sample('cpsat_limit')}crew: 12\nobjective: 7\nstatus: FEASIBLE\n"
    for table in ({}, OBJECTIVE | TIME | {"status": {"require": "feasible"}}):
        kpis = (await read(printed, table))["kpis"]
        assert [kpis[name] for name in ("legs", "crew", "objective", "time")] == [189, 12, 7, 1.00056]
    assert (await read(f"{sample('cbc_limit')}objective: N/A\n", OBJECTIVE))["state"] == "failed"


def test_a_wrapper_can_give_the_status_that_the_log_lacks():
    assert findings(survey_output(f"{sample('cplex_library')}status: integer optimal\n"))[:3] == ("optimal", 712, 712)
    assert survey_output(f"{sample('cplex_library_none')}Status = Infeasible\n").status == "infeasible"


async def test_a_released_experiment_keeps_the_solvers_own_names(read):
    table = {"Objective value": {"goal": "min"}, "Gap": {"max": 0.05}}
    kpis = (await read(sample("cbc_limit"), table, known=["Enumerated nodes"]))["kpis"]
    assert [kpis[name] for name in (*table, "Enumerated nodes")] == [51424, 0.01, 142]
    assert "Total iterations" not in kpis


async def test_a_log_is_known_in_the_error_stream_and_in_a_file(read):
    assert (await read("", OBJECTIVE, {ERRORS: sample("gurobi_limit")}))["kpis"]["objective"] == 712
    table = {"objective": {"goal": "min", "file": "grb.log"}}
    assert (await read("", table, {ERRORS: "", "grb.log": sample("gurobi_lp")}))["kpis"]["objective"] == 690.5
    assert (await read("", table, {"grb.log": sample("gurobi_none")}))["cause"] == Cause.NO_SOLUTION


async def test_a_result_is_found_before_megabytes_of_solution(read):
    values = "v 1 -2 3 -4 5 -6 7 -8 9 -10 11 -12 13 -14 15 -16 17 -18 19 -20\n" * 40_000
    printed = sample("cadical_sat").replace("s SATISFIABLE\n", f"s SATISFIABLE\n{values}")
    assert (await read(printed, {"status": {"require": "satisfiable"}}))["state"] == "done"
    assert survey_output(printed).status == "satisfiable"
    assert (await read(sample("highs_limit") + values, OBJECTIVE))["kpis"]["objective"] == 51348
    assert (await read(values + sample("glpk_limit") + values, OBJECTIVE))["kpis"]["objective"] == 51356


@pytest.mark.parametrize(
    "pattern",
    [r"^best plan (\S+)", r"^best plans? (\S+)", r"^best plan {1,2}(\S+)", r"^worst (\S+)|plan (\S+)", r"plan (\S+)"],
)
async def test_a_users_pattern_of_any_form_is_found_far_from_the_end(read, own_logs, pattern):
    (own_logs / "planner.toml").write_text(f"name = 'P'\nmarks = 'Planner'\n[kpis]\nobjective = '{pattern}'")
    rows = "x17 1\n" * 200_000
    assert (await read(f"Planner\n{rows}best plan 5210\n{rows}", OBJECTIVE))["kpis"]["objective"] == 5210


def test_the_shipped_files_are_sound():
    logs, problems = known_logs()
    assert (len(logs), problems) == (9, [])
    assert all(as_pattern(pattern) for log in logs for pattern in (*log.patterns, *log.starts))


@pytest.mark.parametrize("file", ["planner.toml", "Planner.TOML"])
async def test_the_manuals_own_log_works(read, own_logs, file):
    page = (Path(__file__).parents[3] / "docs" / "reading-output.md").read_text()
    printed, description = re.search(r"```text\n(Planner.*?)```.*?```ini\n(.*?)```", page, re.DOTALL).groups()
    (own_logs / file).write_text(description)
    assert findings(survey_output(printed)) == ("feasible", 5210, 5100, 12.5, None)
    assert (await read(printed.replace("5210", "none"), TIME))["cause"] == Cause.NO_SOLUTION


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('name = "A"\nmarks = "A"\n[kpis]\ncost = "(\\d"', "in 'single quotes'"),
        ('```toml\nname = "A"\n```', "Remove the lines of backticks"),
        ('name =\u00a0"A"', "no-break"),
        ('name = "A"\nmarks = "A"\n[kpis]\ncost = "("', "cbc.toml:4: kpis.cost: is not a regular expression"),
        ('name = "A"\nmarks = "A"\n[status]\noptimum = "x"', "Did you mean 'optimal'"),
        ('name = "A"\n[kpis]\ncost = "x"', "'marks' is missing"),
        ("", "says nothing to read"),
    ],
)
async def test_a_wrong_file_of_the_users_is_named_and_costs_no_job(read, own_logs, text, problem):
    (own_logs / "cbc.toml").write_text(text)
    assert (await read(sample("cbc_limit"), OBJECTIVE))["state"] == "done"
    assert problem in (await read("A 5", {"cost": {"goal": "min"}}))["detail"]


@pytest.mark.parametrize(
    ("printed", "goal"),
    [
        (sample("gurobi_optimal"), ("time", "min")),
        (sample("cbc_optimal"), ("wall_time", "min")),
        (sample("cbc_limit"), ("objective", "min")),
        (sample("cbc_max"), ("objective", "max")),
        ("initial cost: 9\ntotal cost: 7\nhotel cost: 2\nsteps: 5", ("total cost", "min")),
        ("val_accuracy = 0.9\nepochs = 3", ("val_accuracy", "max")),
        ("working\n42.5\n", ("result", "min")),
        ("Best cost: 12, time: 3.2s", ("Best cost", "min")),
        ("step=1 val_loss=3\nstep=2 val_loss=2 left=0\ndone", ("val_loss", "min")),
        ("total cost: 7\nroute=1 cost=3", ("total cost", "min")),
        ('{"ok": true, "score": 3}', ("score", "max")),
        ("Total profit is 12 EUR\nBest found at iteration 5", ("total profit", "max")),
        ("steps: 5", ("wall_time", "min")),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
async def test_the_natural_goal_is_one_that_a_job_gives(read, printed, goal):
    survey = survey_output(printed)
    assert survey.goal[:2] == goal
    verdict = await read(printed, survey.kpis)
    assert (verdict["state"], natural_goal(verdict["kpis"])[:2]) == ("done", goal)


def test_the_read_command_shows_what_a_log_gives(capsys):
    assert print_survey(SAMPLES / "gurobi_limit.log", as_json=True) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["solver"], said["status"], said["kpis"]["gap"]) == ("Gurobi", "feasible", 0.01)
    assert print_survey(SAMPLES / "gurobi_none.log", as_json=False) == 1
    assert "this job would fail" in capsys.readouterr().out


@pytest.mark.parametrize("frame", ["{}  \n", "12:00:01.250 [main] INFO  com.acme.Solver - {}\n"])
def test_a_log_is_the_same_after_a_terminal_or_a_logger(frame):
    for path in sorted(SAMPLES.glob("*.log")):
        text = path.read_text()
        framed = "".join(map(frame.format, text.splitlines()))
        assert survey_output(framed).values == survey_output(text).values, path.name
