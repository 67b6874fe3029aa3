"""The demos' experiment files."""

import json
import os
import shlex
import sys

from rusa_tui.exchange.demo.inputs import Baseline
from rusa_tui.formats.values import format_time

MAX_PARALLEL = 5

_PAIRING = """\
# Airline crew pairing: cover every leg with trips that start and end at a base, as cheaply as the rules allow.
# This is an ordinary experiment. Edit it, or copy it as a start for your own solver.
name = "pairing-demo"

[parameters]  # the defaults run first, as the baseline
max_flight_time   = {{ type = "time", min = "8:00", max = "10:00", step = "0:05", default = "8:00" }}
max_duty_time     = {{ type = "time", min = "11:00", max = "13:00", step = "0:05", default = "12:00" }}
max_changes       = {{ type = "int", min = 1, max = 3, default = 3 }}
# Penalties steer the solver, and are no part of the cost.
change_penalty    = {{ type = "int", min = 0, max = 1000, step = 10, default = 0 }}
long_trip_penalty = {{ type = "int", min = 0, max = 2000, step = 10, default = 0 }}

[kpis]  # read from the output's `name: value` lines
"total rule cost"            = {{ goal = "min" }}
# Longer duties are cheaper, but the crew must not pay for it: each bound is at or near the baseline's value.
"block time per working day" = {{ type = "time", min = "{block}" }}
"deadhead time"              = {{ type = "time", max = "{deadhead}" }}
"aircraft changes"           = {{ max = {changes} }}
"duty time per working day"  = {{ type = "time", max = "{duty}" }}
"4-day trips"                = {{ max = {long_trips} }}

[job]  # each runs in a new folder; {{dir}} is this file's folder, or the uploads' on another host
command = \"""{program} pairing {{dir}}/{inputs} {flags} \\
    --max-flight-time {{max_flight_time}} --max-duty-time {{max_duty_time}} --max-changes {{max_changes}} \\
    --change-penalty {{change_penalty}} --long-trip-penalty {{long_trip_penalty}}\"""
upload = ["{inputs}"]
download = ["pairings.txt"]
progress = 'Solution \\d+: cost (\\S+)'
"""

_ROSTERING = """\
# Airline crew rostering: give the trips to named crew, weighing unassigned trips, fairness and requests.
# This is an ordinary experiment. Edit it, or copy it as a start for your own solver.
name = "rostering-demo"

[parameters]  # the defaults run first, as the baseline
temperature   = {{ type = "int", min = 0, max = 100, default = 20 }}
longest_first = {{ type = "bool", default = true }}
swaps         = {{ type = "bool", default = true }}
rebuild       = {{ type = "bool", default = true }}
rebuild_size  = {{ type = "int", min = 1, max = 5, default = 2, when = "rebuild" }}

[kpis]  # read from the output's `name: value` lines; the others are recorded too
cost = {{ goal = "min" }}

[job]  # each runs in a new folder; {{dir}} is this file's folder, or the uploads' on another host
command = \"""{program} rostering {{dir}}/{inputs}/pairings.txt \\
    --timetable {{dir}}/{inputs} --seed {{seed}} --out rosters.txt \\
    --temperature {{temperature}} --longest-first {{longest_first}} --swaps {{swaps}} \\
    --rebuild {{rebuild}} --rebuild-size {{rebuild_size}}\"""
upload = ["{inputs}"]
download = ["rosters.txt"]
progress = 'Solution \\d+: cost (\\S+)'
"""

_SEARCH = """
[search]
jobs = {jobs}  # the budget; raise it to go on
parallel = {parallel}
seed = 1
"""
_CONFIRM = "confirm = 3  # the result varies with the seed, so the leaders are run again with new ones\n"


def pairing_text(inputs: str, baseline: Baseline, jobs: int) -> str:
    """The baseline meets every bound, so that any timetable has a feasible setting."""
    kpis = baseline.kpis
    return _PAIRING.format(
        program=_program(),
        inputs=inputs,
        flags=" ".join([*baseline.flags, "--out", "pairings.txt"]),
        block=format_time(0.95 * kpis["block time per working day"]),
        deadhead=format_time(1.1 * kpis["deadhead time"]),
        changes=kpis["aircraft changes"],
        duty=format_time(1.05 * kpis["duty time per working day"]),
        long_trips=kpis["4-day trips"],
    ) + _search(jobs)


def rostering_text(inputs: str, jobs: int) -> str:
    return _ROSTERING.format(program=_program(), inputs=inputs) + _search(jobs) + _CONFIRM


def shell_word(path: str) -> str:
    """Quoted for `sh`. A brace is then always inside single quotes, where `''` keeps it from opening a placeholder."""
    return shlex.quote(path).replace("{", "{''")


def _program() -> str:
    # This interpreter, since `rusa-crew` need not be on the PATH. JSON's escapes are TOML's too.
    return json.dumps(f"{shell_word(sys.executable)} -m rusa_tui.crew", ensure_ascii=False)[1:-1]


def _search(jobs: int) -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _SEARCH.format(jobs=jobs, parallel=min(cores, MAX_PARALLEL))
