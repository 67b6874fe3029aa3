"""A tuning whose solver hides the faults that it meets, and the audit of its journal by the solver's own record."""

import time
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.remote_runs import RecordedRun, cost_of
from tests.operating import edit

ENDLESS = 5000

# It exits with 0 and an early, wrong cost when it is told to stop or cannot write, and a missing file skews its cost.
SOLVER = """
note() { echo "$1 $job $a,$b $(date +%s.%N)" >>"$site/../record"; }
site=$1 data=$2 job=$3 a=$4 b=$5
case $PWD in *-check-*) job=0 ;; esac
trap 'note cut; exit 0' TERM
note start
if [ -e "$site/unlicensed" ]; then note cut; echo 'licence unavailable' >&2; exit 1; fi
read -r first <"$data/weight"
echo cost: 99999999
for _ in $(seq $((8 + job * 7 % 9))); do sleep 1; done
read -r last <"$data/weight"
printf '%5000s\\n' ''
echo cost: $((((a - 300) * (a - 300) + (b - 700) * (b - 700)) * ${first:-2} * ${last:-3}))
note end
exit 0
"""


@dataclass(frozen=True)
class Audit:
    budget: int
    done: int
    sent_again: int
    """Jobs that are recorded as lost."""
    checks: int
    """Runs with which the driver checked the host."""
    lost: int
    """Jobs that ran to their end untouched by a fault and have no result, and settings that were dropped."""
    run_twice: int
    wrong: int
    """Results with a wrong cost or with a suspension in their time, and jobs that were blamed for a fault."""
    needed_a_person: int
    findings: tuple[str, ...] = field(repr=False)

    @property
    def is_clean(self):
        return self.done == self.budget and not (self.lost or self.run_twice or self.wrong or self.needed_a_person)


class FragileRun(RecordedRun):
    """Its jobs last 8 to 16 s. The budget is endless until `set_budget`."""

    def __init__(self, folder, hosts, launcher="", job=""):
        self.site, self.workdir = folder / "site", folder / "workdir"
        self.site.mkdir(exist_ok=True)
        (self.site / "solver").write_text(SOLVER)
        (folder / "weight").write_text("1\n")
        command = f"{launcher} sh {self.site}/solver {self.site} {{dir}} {{job}} {{a}} {{b}}"
        job = f'upload = ["weight"]\ntimeout = "20m"\n{job}'
        self._write(folder, command, job, hosts, jobs=ENDLESS, strategy="fill", seed=1)
        self.budget = ENDLESS

    def events(self, kind):
        """Without the driver's checks of a host, which are no jobs of the journal."""
        return [event for event in super().events(kind) if event[0]]

    def running(self):
        over = {job for kind in ("end", "cut") for job, _, _ in self.events(kind)}
        return {job for job, _, began in self.events("start") if job not in over and time.time() - began < 16}

    def set_budget(self):
        """Room for every job that has been planned, so that each lost one must be made up for."""
        self.budget = sum(job["state"] != "lost" for job in self.jobs()) + 10
        edit(self.path, f"jobs = {ENDLESS}", f"jobs = {self.budget}")

    def audit(self, blows, suspensions, needed_a_person):
        jobs = {job["id"]: job for job in self.jobs()}
        starts = {job: began for job, _, began in self.events("start")}
        ends = {job: (setting, ended) for job, setting, ended in self.events("end")}
        done = {number: job for number, job in jobs.items() if job["state"] == "done"}
        results = Counter(map(_spelled, done.values()))
        findings = []

        def count(what, numbers):
            findings.extend(
                f"job {number} {what}: {jobs[number]['reason'] or jobs[number]['kpis']}" for number in numbers
            )
            return len(numbers)

        def is_touched(number):
            # The wrapper checks its files just before and after the solver, and the driver reads them a poll later.
            began, ended = starts[number] - 5, ends[number][1] + 15
            return any(
                number in blow.jobs if blow.jobs else blow.began < ended and began < blow.ended for blow in blows
            )

        def is_right(number, job):
            if ends.get(number, [None])[0] != _spelled(job) or job["kpis"]["cost"] != cost_of(job["setting"]):
                return False
            began, ended = starts[number], ends[number][1]
            # A suspension takes a moment to arrive, and the clock is read in steps; hence half of it.
            paused = sum(until - since for one, since, until in suspensions if one == number and until < ended)
            return not paused or job["kpis"]["wall_time"] < ended - began - paused / 2

        repeats = [job for job, times in Counter(job for job, _, _ in self.events("start")).items() if times > 1]
        last_tries = {_spelled(job): number for number, job in jobs.items() if job["state"] == "lost"}
        return Audit(
            budget=self.budget,
            done=len(done),
            sent_again=sum(job["state"] == "lost" for job in jobs.values()),
            checks=len(super().events("start")) - len(self.events("start")),
            lost=count("ended, untouched, with no result", [n for n in ends if n not in done and not is_touched(n)])
            + count("was dropped", [number for setting, number in last_tries.items() if setting not in results]),
            run_twice=count("started twice", repeats)
            + count("repeats a result", [number for number, job in done.items() if results[_spelled(job)] > 1]),
            wrong=count("is wrong", [number for number, job in done.items() if not is_right(number, job)])
            + count("was blamed", [number for number, job in jobs.items() if job["state"] not in ("done", "lost")]),
            needed_a_person=needed_a_person,
            findings=tuple(findings),
        )


def _spelled(job):
    return "{a},{b}".format(**job["setting"])
