"""The demos' experiment files."""

import json
import os
import shlex
import sys

from rusa_tui.exchange.demo.inputs import Baseline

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
# Longer duties are cheaper, but the crew must not pay too much for it. Each bound is a change from the baseline.
"block time per working day" = {{ type = "time", min = "-5%" }}
"deadhead time"              = {{ type = "time", max = "+10%" }}
"aircraft changes"           = {{ max = "0%" }}
"duty time per working day"  = {{ type = "time", max = "+20%" }}
{instances}
[job]  # each runs in a new folder; {remark}
command = \"""{program} pairing {input} --out pairings.txt \\
    --max-flight-time {{max_flight_time}} --max-duty-time {{max_duty_time}} --max-changes {{max_changes}} \\
    --change-penalty {{change_penalty}} --long-trip-penalty {{long_trip_penalty}}\"""
{upload}download = ["pairings.txt"]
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
jobs = {jobs}  # the budget, which validation does not use; raise it to go on
parallel = {parallel}
seed = 1
"""
_SEEDS = """\
seeds = "vary"  # the result depends on the seed, so a setting is judged over several
validate = 12  # at the end, the advice is run beside the defaults on so many new seeds
"""
_WEEKS = """
[instances]  # the advice is chosen on some weeks, and at the end it is validated on the others
train = {train}
test = {test}
"""


def pairing_text(inputs: str, baseline: Baseline, jobs: int) -> str:
    """For one timetable."""
    return _PAIRING.format(
        program=_program(),
        instances="",
        remark="{dir} is this file's folder, or the uploads' on another host",
        input=" ".join([f"{{dir}}/{inputs}", *baseline.flags]),
        upload=f'upload = ["{inputs}"]\n',
    ) + _search(jobs)


def weekly_pairing_text(weeks: list[str], jobs: int) -> str:
    """The earlier half of the weeks is for tuning, and the later half for the test."""
    half = (len(weeks) + 1) // 2
    return _PAIRING.format(
        program=_program(),
        instances=_WEEKS.format(train=json.dumps(weeks[:half]), test=json.dumps(weeks[half:])),
        remark="{instance} is its week, which is uploaded if the job runs on another host",
        input="{instance}",
        upload="",
    ) + _search(jobs)


def rostering_text(inputs: str, jobs: int) -> str:
    return _ROSTERING.format(program=_program(), inputs=inputs) + _search(jobs) + _SEEDS


def shell_word(path: str) -> str:
    """Quoted for `sh`. A brace is then always inside single quotes, where `''` keeps it from opening a placeholder."""
    return shlex.quote(path).replace("{", "{''")


def _program() -> str:
    # This interpreter, since `rusa-crew` need not be on the PATH. JSON's escapes are TOML's too.
    return json.dumps(f"{shell_word(sys.executable)} -m rusa_tui.crew", ensure_ascii=False)[1:-1]


def _search(jobs: int) -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _SEARCH.format(jobs=jobs, parallel=min(cores, MAX_PARALLEL))
