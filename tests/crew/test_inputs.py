import re
import subprocess
import sys
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rusa_tui.crew.pairings_file import read_pairings
from rusa_tui.crew.timetable import read_legs, read_timetable
from rusa_tui.formats.errors import InputError
from tests.crew.running import HEADER, SAMPLE, crew, timetable
from tests.needs import shared_data

ROUND_TRIP = ("A H X 13 22:00 13 23:00", "B X H 13 23:40 14 00:50")
MIDNIGHT = date(2027, 3, 13).toordinal() * 1440


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "A,H,X,2027-03-13 22:00,2027-03-13 23:00,\nB,x,h,2027-03-13T23:40,2027-03-14T00:50,\n",
        "Flight;Origin;Destination;Date;STD;STA\r\nB;X;H;13.03.2027;23:40;0:50\r\nA;H;X;13.03.2027;22:00;23:00\r\n",
        "Spring\n\nFltNum,DptrDate,DptrTime,DptrStn,ArrvDate,ArrvTime,ArrvStn\n"
        "A,3/13/2027,10:00 PM,H,3/13/2027,11:00 PM,X\nB,3/13/2027,11:40 PM,X,3/14/2027,12:50 AM,H\n",
        "#leg_nb , airport_dep , date_dep , hour_dep , airport_arr , date_arr , hour_arr\n"
        "A , H , 2027-03-13 , 22:00 , X , 2027-03-13 , 23:00\nB , X , 2027-03-13 , 23:40 , H , 2027-03-14 , 00:50\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_timetable_reads_the_same_however_it_is_spelled(tmp_path, text, encoding):
    (tmp_path / "legs.csv").write_bytes(text.encode(encoding))
    legs = read_legs(tmp_path)
    read = [(leg.name, leg.origin, leg.destination, leg.departure - MIDNIGHT, leg.block) for leg in legs]
    assert read == [("A", "H", "X", 1320, 60), ("B", "X", "H", 1420, 70)]
    assert legs[0].aircraft == legs[1].aircraft


def test_one_file_of_a_folder_settles_the_date_order_of_the_others(tmp_path):
    for day in (2, 13):
        (tmp_path / f"{day}.csv").write_text(f"leg,from,to,date,std,sta\nA,H,X,3/{day}/2027,8:00,9:00\n")
    assert [leg.name for leg in read_legs(tmp_path)] == ["A_2027-03-02", "A_2027-03-13"]
    with pytest.raises(InputError, match="day or the month first"):
        read_legs(tmp_path / "2.csv")


def test_the_aircraft_that_has_waited_longest_leaves_first(tmp_path):
    rows = ["A,P,H,8:00,9:10", "B,Q,H,8:30,9:00", "C,H,P,9:20,10:00", "D,H,P,9:45,10:30", "E,H,Q,9:50,10:30"]
    (tmp_path / "legs.csv").write_text("leg,from,to,std,sta,date\n" + "".join(f"{row},2027-03-01\n" for row in rows))
    a, b, c, d, e = (leg.aircraft for leg in read_legs(tmp_path))
    assert (d, e) == (b, a) and len({a, b, c}) == 3  # none has turned round in time for C


@pytest.mark.parametrize("name", ["gerad1", "gerad4"])
def test_the_public_sets_have_three_bases_and_their_solutions_read(name):
    folder = shared_data(f"timetables/{name}")
    read = read_timetable(folder)
    assert read.bases == ("BASE1", "BASE2", "BASE3")
    assert len(read_pairings(folder / "initialSolution.in", read.legs)) == {"gerad1": 172, "gerad4": 1079}[name]


def test_an_unknown_column_in_the_list_of_bases_does_not_make_every_airport_one(tmp_path):
    (tmp_path / "listOfBases.csv").write_text("airport,crewed\nH,1\nX,0\n")
    assert "no column 'status'" in crew("pairing", timetable(tmp_path, *ROUND_TRIP)).refusal


@pytest.mark.parametrize(
    ("leg", "said"),
    [
        ("C H X 1 25:00 1 26:00", "line 4, column 'departure': .*not a time of day"),
        ("C H X 32 08:00 32 09:00", "line 4, column 'departure': .*not a date"),
        ("C H X 1 09:00 1 08:00", "line 4, column 'arrival': the leg does not arrive after"),
        ("C H X 1 08:00 3 09:00", "line 4, column 'arrival': the leg lasts over 24 hours"),
        ("TDH_C H X 1 08:00 1 09:00", "line 4, column 'leg': TDH_ marks a deadhead"),
        ("C;D H X 1 08:00 1 09:00", "line 4, column 'leg': .*semicolon"),
        (ROUND_TRIP[0], "line 4, column 'leg': 'A' is listed twice"),
    ],
)
def test_a_bad_leg_is_named_by_line_and_column(tmp_path, leg, said):
    assert re.search(
        f"legs.csv, {said}", crew("pairing", timetable(tmp_path, *ROUND_TRIP, leg), "--bases", "H").refusal
    )


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "--bases H"),
        (["--bases", "Q"], "no leg of"),
        (["--max-duty-time", "12"], "--max-duty-time: '12' is not a time"),
        (["--max-duty-time", "25:00"], "out of range"),
        (["--days", "0"], "--days: '0' does not fit"),
        (["--change-penalty", "nan"], "not a number"),
        (["--change-penalty", "-1"], "out of range"),
        (["--max-duty", "9:00"], "unrecognized"),
        (["--bases", "H", "--out", "no/such/file"], "cannot be written"),
        (["--bases", "H", "--out", "legs.csv"], "would be overwritten"),
    ],
)
def test_a_bad_flag_is_refused_in_one_line(tmp_path, monkeypatch, flags, said):
    monkeypatch.chdir(tmp_path)
    assert said in crew("pairing", timetable(tmp_path, *ROUND_TRIP), *flags).refusal


def test_a_missing_or_empty_timetable_is_refused(tmp_path):
    assert "cannot be read" in crew("pairing", tmp_path / "none.csv").refusal
    assert "holds no legs" in crew("pairing", tmp_path).refusal
    assert "holds no legs" in crew("pairing", timetable(tmp_path)).refusal


GOOD = "Pairing 1 : Base H : A , B;"


@pytest.mark.parametrize(
    ("pairings", "people", "said"),
    [
        ("", "", "holds no pairings"),
        ("A , B", "", "line 1: 'A , B' is not a pairing"),
        ("Pairing 1 : Base H : A , Z;", "", "has no leg 'Z'"),
        ("Pairing 1 : Base X : B , A;", "", "A does not leave from where B has landed"),
        ("Pairing 1 : Base H : A;", "", "does not start and end at 'H'"),
        (f"{GOOD}\n{GOOD}", "", "line 2: there is already a pairing 1"),
        (f"{GOOD}\nPairing 2 : Base H : A , TDH_B;", "", "line 2: pairing 1 flies A too"),
        (GOOD, "name,base\n", "lists no crew"),
        (GOOD, "name,base\nAda,Q\n", "line 2, column 'base': no leg leaves 'Q'"),
        (GOOD, "name,base\nAda,H\nAda,X\n", "line 3, column 'base': 'Ada' is based at H"),
        (GOOD, "name,base,day off\nAda,H,soon\n", "line 2, column 'day off': 'soon' is not a date"),
        (GOOD, "name,base,wish\nAda,H,2027-03-13\n", "has dates in 'wish'"),
    ],
)
def test_bad_pairings_or_crew_are_refused_in_one_line(tmp_path, pairings, people, said):
    (tmp_path / "p").write_text(pairings)
    (tmp_path / "c").write_text(people)
    run = crew("rostering", tmp_path / "p", "--timetable", timetable(tmp_path, *ROUND_TRIP), "--crew", tmp_path / "c")
    assert said in run.refusal


@given(st.integers(0, 130), st.integers(0, 9), st.text('AH09,;:-" \n\0é', max_size=4), st.booleans())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, place, cut, junk, in_pairings):
    path, pairings = timetable(tmp_path, *ROUND_TRIP), tmp_path / "pairings.txt"
    pairings.write_text(GOOD)
    damaged = pairings if in_pairings else path
    text = damaged.read_text()
    place %= len(text)
    damaged.write_text(text[:place] + junk + text[place + cut :], encoding="utf-8")
    run = crew("rostering", pairings, "--timetable", path)
    assert "cost" in run.kpis if run.status == 0 else run.refusal


def test_the_command_starts_without_numpy():
    code = (
        f"import sys, rusa_tui.crew.cli as c; c.main(['pairing', {str(SAMPLE)!r}, '--bases', 'Q']); print(*sys.modules)"
    )
    assert (
        "numpy" not in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )


def test_accents_match_however_they_are_composed_and_print_in_any_locale(tmp_path, monkeypatch):
    (tmp_path / "listOfBases.csv").write_text("airport\nUmea\u030a\n", encoding="utf-8")
    rows = "A,Umeå,X,2027-03-01 08:00,2027-03-01 09:00,a\nB,X,Umea\u030a,2027-03-01 10:00,2027-03-01 11:00,a\n"
    (tmp_path / "legs.csv").write_text(HEADER + rows, encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "rusa_tui.crew", "pairing", tmp_path]
    assert "open legs: 0" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


LEGS = "leg,from,to,date,std,sta\nA,GOT,OSL,2027-03-01,8:00,9:00\nB,OSL,GOT,2027-03-01,10:00,11:00\n"


def test_files_that_hold_no_legs_are_passed_over_and_named(tmp_path):
    (tmp_path / "day_1.csv").write_text(LEGS)
    (tmp_path / "credit_constraints.csv").write_text('"Credit for each base\n\nbase , B1\n , 1200.5 , 310 , 5\n')
    (tmp_path / "holidays.csv").write_text("crew,from,to\nAnn,2027-03-01,2027-03-05\n")
    warnings = []
    assert len(read_legs(tmp_path, warnings.append)) == 2
    assert warnings == ["passed over credit_constraints.csv, holidays.csv, with no legs."]


@pytest.mark.parametrize(
    ("name", "text"),
    [("day_2.csv", ""), ("extra.csv", LEGS.replace("from", "form")), ("extra.csv", LEGS.partition("\n")[2])],
)
def test_a_damaged_file_of_legs_is_refused_and_not_passed_over(tmp_path, name, text):
    (tmp_path / "day_1.csv").write_text(LEGS)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=name):
        read_legs(tmp_path)


def test_an_airport_that_can_only_be_reached_or_left_is_named(tmp_path):
    (tmp_path / "legs.csv").write_text(f"{LEGS}C,OSL,GOT.,2027-03-01,12:00,13:00\nD,ARN,GOT,2027-03-01,12:00,13:00\n")
    warnings = []
    read_legs(tmp_path, warnings.append)
    assert [warning.partition("legs.csv, ")[2] for warning in warnings] == [
        "line 5: no leg reaches the airport 'ARN'. Check its spelling.",
        "line 4: no leg leaves the airport 'GOT.'. Did you mean 'GOT'?",
    ]
