import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rusa_tui.crew.pairing import solver
from rusa_tui.crew.sample import sample_files
from tests.crew import checker
from tests.crew.running import SAMPLE, SAMPLE_BASES, crew, timetable
from tests.needs import shared_data

GERAD_BASES = {"BASE1", "BASE2", "BASE3"}


def solve_checked(path, out, flights, bases, *flags, **rules):
    run = crew("pairing", path, "--bases", *sorted(bases), "--out", out, *flags)
    assert run.kpis == checker.check_pairings(out.read_text(), flights, bases, **rules)
    return run


def test_the_gerad1_month_is_covered_legally_and_beats_the_published_pairings(tmp_path):
    folder, out = shared_data("timetables/gerad1"), tmp_path / "out.txt"
    flights = checker.gerad_flights(folder)
    published = checker.check_pairings((folder / "initialSolution.in").read_text(), flights, GERAD_BASES, max_changes=4)
    run = crew("pairing", folder, "--out", out)
    assert run.kpis == checker.check_pairings(out.read_text(), flights, GERAD_BASES)
    assert run.kpis["open legs"] == published["open legs"] == "0"
    assert float(run.kpis["total rule cost"]) <= float(published["total rule cost"])


def test_huawei_is_covered_legally(tmp_path):
    path = shared_data("timetables/huawei/A-Flight.csv")
    assert solve_checked(path, tmp_path / "out", checker.huawei_flights(path), {"NKX"}).kpis["open legs"] == "0"


def test_each_solution_printed_is_cheaper_and_the_last_is_the_result(tmp_path):
    flights = checker.first_days(checker.own_flights(SAMPLE / "legs.csv"), 7)
    run = solve_checked(SAMPLE, tmp_path / "out", flights, SAMPLE_BASES, "--days", 7)
    assert len(run.costs) > 1 and all(before > after for before, after in pairwise(run.costs))
    assert run.costs[-1] == float(run.kpis["total rule cost"])
    assert run.kpis["open legs"] == "0"


@pytest.mark.parametrize(
    ("flags", "kpi"),
    [(["--change-penalty", 20000], "aircraft changes"), (["--long-trip-penalty", 20000], "4-day trips")],
)
def test_a_penalty_steers_but_is_not_charged_and_opens_no_leg(tmp_path, flags, kpi):
    flights = checker.first_days(checker.own_flights(SAMPLE / "legs.csv"), 7)
    run = solve_checked(SAMPLE, tmp_path / "out", flights, SAMPLE_BASES, "--days", 7, *flags)
    assert (run.kpis[kpi], run.kpis["open legs"]) == ("0", "0")


def test_a_long_timetable_is_covered_in_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "WINDOW_LEGS", 100)
    flights = checker.first_days(checker.own_flights(SAMPLE / "legs.csv"), 14)
    assert solve_checked(SAMPLE, tmp_path / "out", flights, SAMPLE_BASES, "--days", 14).kpis["open legs"] == "0"


def test_the_same_input_gives_the_same_solution_in_any_process_and_row_order(tmp_path, monkeypatch):
    header, *rows = (SAMPLE / "legs.csv").read_text().splitlines()
    (tmp_path / "reversed.csv").write_text("\n".join([header, *reversed(rows)]))
    flags = ["--days", "4", "--bases", "ARN,CPH,GOT", "--out"]
    here = crew("pairing", SAMPLE, *flags, tmp_path / "a")
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    command = [sys.executable, "-m", "rusa_tui.crew", "pairing", tmp_path / "reversed.csv", *flags, tmp_path / "b"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == here.out
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()


@pytest.mark.parametrize(
    ("back", "flags", "cost"),
    [
        ("1 09:30 1 10:30", [], 1025),  # the shortest connection
        ("1 09:29 1 10:30", [], 40000),
        ("1 16:59 1 20:00", [], 1120),  # the longest sit and the longest duty
        ("1 16:59 1 20:01", [], 40000),
        ("1 16:59 1 20:01", ["--max-duty-time", "12:01"], 1120.17),
        ("1 17:00 1 20:00", [], 2320),  # the shortest rest
        ("5 07:00 5 08:00", [], 3160),  # the longest pairing
        ("5 07:00 5 08:01", [], 40000),
        ("1 10:00 1 17:00", [], 1090),  # the most flying
        ("1 10:00 1 17:01", [], 2 * (1000 + 541 / 6) + 2 * 481),  # two crews, each riding one way
        ("1 10:00 1 11:00 other", ["--max-changes", 1], 1030),
        ("1 10:00 1 11:00 other", ["--max-changes", 0], 40000),
        ("1 17:00 1 20:00", ["--duty-cost", 1, "--rest-cost", 10, "--away-cost", 100], 1212),
        ("1 09:29 1 10:30", ["--open-leg-cost", 7], 14),
    ],
)
def test_rules_and_costs_at_their_edges(tmp_path, back, flags, cost):
    path = timetable(tmp_path, "OUT H X 1 08:00 1 09:00", f"BACK X H {back}")
    printed = crew("pairing", path, "--bases", "H", *flags).kpis["total rule cost"]
    assert float(printed) == pytest.approx(cost, abs=0.006)


def test_a_leg_covered_twice_is_flown_by_one_crew_and_ridden_by_the_other(tmp_path):
    path = timetable(tmp_path, "A H X 1 08:00 1 09:00", "B H X 1 09:00 1 10:00", "C X H 1 11:00 1 12:00")
    run = solve_checked(path, tmp_path / "out", checker.own_flights(path), {"H"})
    assert run.kpis["deadhead time"] == "1:00"
    assert (tmp_path / "out").read_text().count("TDH_C") == 1


def test_rules_that_no_leg_can_keep_leave_all_open():
    kpis = crew("pairing", SAMPLE, "--days", 1, "--max-duty-time", "0:01").kpis
    assert float(kpis["total rule cost"]) == 20000 * int(kpis["open legs"]) > 0


LEGS = st.tuples(st.permutations("HKX"), st.integers(0, 400), st.integers(1, 30), st.sampled_from("ab"))


@settings(max_examples=40)
@given(st.lists(LEGS, min_size=3, max_size=25), st.integers(1, 9), st.integers(3, 16), st.integers(0, 2))
def test_any_timetable_gets_legal_pairings_and_true_kpis(tmp_path, legs, flight, duty, changes):
    def moment(quarters):
        return f"{1 + quarters // 96} {quarters % 96 // 4:02}:{quarters % 4 * 15:02}"

    rows = [
        f"L{n} {a} {b} {moment(off)} {moment(off + block)} {x}" for n, ((a, b, _), off, block, x) in enumerate(legs)
    ]
    path, bases = timetable(tmp_path, *rows), {route[0] for route, *_ in legs[:2]}
    flags = ["--max-flight-time", f"{flight}:00", "--max-duty-time", f"{duty}:00", "--max-changes", changes]
    rules = {"max_flight": 60 * flight, "max_duty": 60 * duty, "max_changes": changes}
    solve_checked(path, tmp_path / "out", checker.own_flights(path), bases, *flags, **rules)


@pytest.mark.parametrize(
    ("pairings", "rules", "fault"),
    [
        (["A"], {}, "away from base"),
        (["A , A , B"], {}, "broken chain"),
        (["A , B", "A , TDH_B"], {}, "flown twice"),
        (["A , B"], {"max_flight": 119}, "too much flying"),
        (["A , B"], {"max_duty": 179}, "duty too long"),
        (["A , B"], {"max_changes": 0}, "too many changes"),
    ],
)
def test_the_checker_catches_a_broken_rule(tmp_path, pairings, rules, fault):
    flights = checker.own_flights(timetable(tmp_path, "A H X 1 08:00 1 09:00", "B X H 1 10:00 1 11:00 other"))
    text = "".join(f"Pairing {number} : Base H : {legs};\n" for number, legs in enumerate(pairings))
    with pytest.raises(AssertionError, match=fault):
        checker.check_pairings(text, flights, {"H"}, **rules)


def test_the_bundled_timetable_is_what_its_generator_makes():
    assert {path.name: path.read_text() for path in SAMPLE.iterdir()} == sample_files()
