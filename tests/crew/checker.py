"""Checks pairings and rosters from the files alone. It shares no code with the optimizers."""

import csv
import re
from collections import Counter, defaultdict, namedtuple
from datetime import datetime, timedelta
from itertools import pairwise

Flight = namedtuple("Flight", "origin destination departure arrival aircraft")


def minutes(start, end):
    return (end - start) // timedelta(minutes=1)


def clock(total):
    return f"{round(total) // 60}:{round(total) % 60:02}"


def own_flights(path):
    with path.open() as file:
        return {
            name: Flight(origin, destination, datetime.fromisoformat(off), datetime.fromisoformat(on), aircraft)
            for name, origin, destination, off, on, aircraft in list(csv.reader(file))[1:]
        }


def gerad_flights(folder):
    flights = {}
    for file in folder.glob("day_*.csv"):
        for line in filter(str.strip, file.read_text().splitlines()[1:]):
            name, origin, off_day, off, destination, on_day, on = map(str.strip, line.split(","))
            times = datetime.fromisoformat(f"{off_day} {off}"), datetime.fromisoformat(f"{on_day} {on}")
            flights[name] = Flight(origin, destination, *times, None)
    return first_in_first_out(flights)


def huawei_flights(path):
    with path.open() as file:
        rows = list(csv.reader(file))[1:]
    uses, flights = Counter(row[0] for row in rows), {}
    for number, off_day, off, origin, on_day, on, destination, _ in rows:
        times = [datetime.strptime(text, "%m/%d/%Y %H:%M") for text in (f"{off_day} {off}", f"{on_day} {on}")]
        name = number if uses[number] == 1 else f"{number}_{times[0].date()}"
        flights[name] = Flight(origin, destination, *times, None)
    return first_in_first_out(flights)


def first_in_first_out(flights):
    parked, flown = defaultdict(list), {}
    for order, name in enumerate(sorted(flights, key=lambda n: (flights[n].departure, flights[n].arrival, n))):
        flight, aircraft = flights[name], name
        if ready := [entry for entry in parked[flight.origin] if minutes(entry[0], flight.departure) >= 30]:
            parked[flight.origin].remove(min(ready))
            aircraft = min(ready)[2]
        parked[flight.destination].append((flight.arrival, order, aircraft))
        flown[name] = flight._replace(aircraft=aircraft)
    return flown


def first_days(flights, count):
    last = sorted({flight.departure.date() for flight in flights.values()})[count - 1]
    return {name: flight for name, flight in flights.items() if flight.departure.date() <= last}


def parse_pairings(text):
    found = re.findall(r"^Pairing (\d+) : Base (\S+) : (.+);$", text, re.MULTILINE)
    assert len(found) == text.count("Pairing")
    return {int(number): (base, names.split(" , ")) for number, base, names in found}


def dates_of(first, last):
    start = first.departure.date()
    return {start + timedelta(days=n) for n in range((last.arrival.date() - start).days + 1)}


def check_pairings(text, flights, bases, max_flight=480, max_duty=720, max_changes=3):
    """Assert every rule, and return the KPIs as the optimizer should print them."""
    total, flown = Counter(), Counter()
    for base, names in parse_pairings(text).values():
        legs = [(flights[name.removeprefix("TDH_")], name.startswith("TDH_")) for name in names]
        first, last = legs[0][0], legs[-1][0]
        assert base in bases and first.origin == base == last.destination, "away from base"
        assert minutes(first.departure, last.arrival) <= 96 * 60, "pairing too long"
        duties = [[legs[0]]]
        for (before, _), (flight, ridden) in pairwise(legs):
            assert before.destination == flight.origin, "broken chain"
            assert minutes(before.arrival, flight.departure) >= 30, "short connection"
            if minutes(before.arrival, flight.departure) >= 480:
                duties.append([])
            duties[-1].append((flight, ridden))
        for duty in duties:
            length = minutes(duty[0][0].departure, duty[-1][0].arrival)
            block = sum(minutes(flight.departure, flight.arrival) for flight, ridden in duty if not ridden)
            deadhead = sum(minutes(flight.departure, flight.arrival) for flight, ridden in duty if ridden)
            changes = sum(a.aircraft != b.aircraft for (a, _), (b, _) in pairwise(duty))
            assert length <= max_duty, "duty too long"
            assert block <= max_flight, "too much flying"
            assert changes <= max_changes, "too many changes"
            total.update(duties=1, length=length, block=block, deadhead=deadhead, changes=changes)
        total.update(rests=len(duties) - 1, away=minutes(first.departure, last.arrival))
        total.update(long=int(len(dates_of(first, last)) >= 4))
        flown.update(name for name in names if not name.startswith("TDH_"))
    assert set(flown.values()) <= {1}, "flown twice"
    left_open = len(flights) - len(flown)
    cost = 1000 * total["duties"] + 200 * total["rests"] + total["away"] / 6 + 2 * total["deadhead"] + 20000 * left_open
    return {
        "total rule cost": f"{cost:.2f}",
        "block time per working day": clock(total["block"] / (total["duties"] or 1)),
        "deadhead time": clock(total["deadhead"]),
        "aircraft changes": str(total["changes"]),
        "duty time per working day": clock(total["length"] / (total["duties"] or 1)),
        "4-day trips": str(total["long"]),
        "open legs": str(left_open),
    }


def check_rosters(text, pairings_text, flights, requests=None):
    """Assert every rule, and return the cost and counts, given each member's requested dates."""
    pairings = parse_pairings(pairings_text)
    legs = {n: [flights[name.removeprefix("TDH_")] for name in names] for n, (_, names) in pairings.items()}
    flying = {n: [flights[name] for name in names if name in flights] for n, (_, names) in pairings.items()}
    hours = {n: sum(minutes(flight.departure, flight.arrival) for flight in flying[n]) / 60 for n in pairings}
    rosters = re.findall(r"^Roster (.+) : Base (\S+) : (.*);$", text, re.MULTILINE)
    unassigned = [int(n) for n in re.findall(r"\d+", re.search(r"^Unassigned : (.*);$", text, re.MULTILINE)[1])]
    assert sorted(map(int, re.findall(r"Pairing (\d+)", text))) == sorted(pairings), "a trip is lost or doubled"
    cost, denied = 2000 * sum(len(dates_of(legs[n][0], legs[n][-1])) for n in unassigned), 0
    for name, base, listed in rosters:
        trips = [int(n) for n in re.findall(r"\d+", listed)]
        assert all(pairings[n][0] == base for n in trips), "wrong base"
        assert all(minutes(legs[a][-1].arrival, legs[b][0].departure) >= 720 for a, b in pairwise(trips)), "short rest"
        worked = set().union(*(dates_of(legs[n][0], legs[n][-1]) for n in trips))
        for day in worked:
            assert sum(0 <= (other - day).days < 7 for other in worked) <= 5, "too few days off"
            for span, limit in ((7, 40), (28, 100)):
                within = [f for n in trips for f in flying[n] if 0 <= (f.departure.date() - day).days < span]
                assert sum(minutes(f.departure, f.arrival) for f in within) <= limit * 60, "too much block time"
        even = sum(hours[n] for n in pairings if pairings[n][0] == base) / sum(row[1] == base for row in rosters)
        denied += len(worked & (requests or {}).get(name, set()))
        cost += 5 * (sum(hours[n] for n in trips) - even) ** 2
    return {"cost": cost + 300 * denied, "unassigned trips": len(unassigned), "denied requests": denied}
