from datetime import date
from itertools import pairwise

import pytest

from tests.crew import checker
from tests.crew.running import SAMPLE, crew, timetable
from tests.needs import shared_data


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    path = tmp_path_factory.mktemp("week") / "pairings.txt"
    assert crew("pairing", SAMPLE, "--days", 7, "--out", path).status == 0
    return path


def roster(pairings, *flags):
    return crew("rostering", pairings, "--timetable", SAMPLE, *flags)


def test_the_published_gerad1_month_gets_legal_rosters(tmp_path):
    folder, out = shared_data("timetables/gerad1"), tmp_path / "rosters.txt"
    pairings = folder / "initialSolution.in"
    run = crew("rostering", pairings, "--timetable", folder, "--out", out)
    checked = checker.check_rosters(out.read_text(), pairings.read_text(), checker.gerad_flights(folder))
    assert checked["unassigned trips"] == int(run.kpis["unassigned trips"]) < 9  # of 172
    assert float(run.kpis["cost"]) == pytest.approx(checked["cost"] + 300 * int(run.kpis["denied requests"]), abs=0.01)


@pytest.mark.parametrize(
    "flags",
    [[], ["--temperature", 100, "--rebuild-size", 5], ["--swaps", "off", "--rebuild", "off", "--longest-first", "no"]],
)
def test_a_crew_file_gets_legal_rosters_and_true_kpis(week, tmp_path, flags):
    members = [(f"Åsa {base} {n}", base, n) for base in ("ARN", "CPH", "GOT") for n in (1, 3, 5)]
    rows = [f"{name},{base.lower()},2027-03-0{n + more}" for name, base, n in members for more in (0, 2)]
    (tmp_path / "crew.csv").write_text("\n".join(["name,base,day off", *rows, "Idle,OSL,"]), encoding="utf-8")
    run = roster(week, "--crew", tmp_path / "crew.csv", "--out", tmp_path / "out", *flags)
    requests = {name: {date(2027, 3, n), date(2027, 3, n + 2)} for name, _, n in members}
    flights, text = checker.own_flights(SAMPLE / "legs.csv"), (tmp_path / "out").read_text(encoding="utf-8")
    for name, value in checker.check_rosters(text, week.read_text(), flights, requests).items():
        assert float(run.kpis[name]) == pytest.approx(value, abs=0.01)
    assert run.kpis["crew"] == "10"
    assert all(before > after for before, after in pairwise(run.costs))
    assert run.costs[-1] == pytest.approx(float(run.kpis["cost"]), abs=0.02)


def test_the_seed_and_each_flag_change_the_search_and_nothing_else_does(week):
    first = roster(week).out
    assert roster(week).out == first
    for flag, value in [("seed", 1), ("temperature", 0), ("rebuild-size", 4)]:
        assert roster(week, f"--{flag}", value).out != first, flag
    for switch in ("longest-first", "swaps", "rebuild"):
        assert roster(week, f"--{switch}", "false").out != first, switch


def test_the_rebuild_size_acts_only_under_its_switch(week):
    assert len({roster(week, "--rebuild", "false", "--rebuild-size", size).out for size in (1, 5)}) == 1


def day_trips(days, hours):
    return [(f"{day} 06:00 {day} 07:00", f"{day} 07:30 {day} {6 + hours:02}:30") for day in days]


@pytest.mark.parametrize(
    ("trips", "unassigned"),
    [
        ([*day_trips([1], 8), ("2 02:30 2 03:00", "2 04:00 2 05:00")], 0),  # 12:00 of rest
        ([*day_trips([1], 8), ("2 02:29 2 03:00", "2 04:00 2 05:00")], 1),
        (day_trips([1, 2, 3, 4, 5, 8], 2), 0),  # five days in seven
        (day_trips([1, 2, 3, 4, 5, 7], 2), 1),
        (day_trips([1, 2, 3, 4, 8], 10), 0),  # 40 hours in seven days
        (day_trips([1, 2, 3, 4, 7], 10), 1),
        (day_trips([*range(1, 20, 2), 29], 10), 0),  # 100 hours in 28
        (day_trips([*range(1, 20, 2), 28], 10), 1),
    ],
)
def test_rules_at_their_edges(tmp_path, trips, unassigned):
    legs = [leg for n, (out, back) in enumerate(trips) for leg in (f"A{n} H X {out}", f"B{n} X H {back}")]
    path, pairings = timetable(tmp_path, *legs), tmp_path / "pairings.txt"
    pairings.write_text("".join(f"Pairing {n} : Base H : A{n} , B{n};\n" for n in range(len(trips))))
    (tmp_path / "crew.csv").write_text("name,base\nAda,H\n")
    run = crew("rostering", pairings, "--timetable", path, "--crew", tmp_path / "crew.csv")
    assert run.kpis["unassigned trips"] == str(unassigned)
    everything = f"Roster Ada : Base H : {' , '.join(f'Pairing {n}' for n in range(len(trips)))};\nUnassigned : ;\n"
    if unassigned:
        with pytest.raises(AssertionError, match=r"rest|days off|block time"):
            checker.check_rosters(everything, pairings.read_text(), checker.own_flights(path))


def test_a_base_with_no_crew_leaves_its_trips_unassigned(week, tmp_path):
    (tmp_path / "crew.csv").write_text("name,base,rank\nAda,OSL,captain\n")
    kpis = roster(week, "--crew", tmp_path / "crew.csv").kpis
    assert int(kpis["unassigned trips"]) == len(week.read_text().splitlines())
