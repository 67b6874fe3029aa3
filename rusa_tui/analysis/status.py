"""The state of the run and its hosts, from the journal and the live driver."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.errors import suggest
from rusa_tui.experiment.file import Experiment
from rusa_tui.experiment.jobs import Job
from rusa_tui.experiment.lock import Presence
from rusa_tui.experiment.recipe import fingerprint, reading_of, written_recipe

RunState = Literal["idle", "running", "paused", "finished"]
NOTHING_UNTRIED = "no untried setting is left"


@dataclass(frozen=True)
class HostStatus:
    name: str
    state: str = "ok"  # or "silent", "paused"
    reason: str | None = None


@dataclass(frozen=True)
class Status:
    results: Results
    driver: Presence | None = None

    @property
    def state(self) -> RunState:
        if self.driver and self.driver.launching:
            return "running"
        if self.results.run.paused:
            return "paused"
        if not any(job.active for job in self.results.open) and (self._spent or self._exhausted):
            return "finished"
        return "idle"

    @property
    def reason(self) -> str | None:
        state = self.state
        if state == "running":
            hosts = self.hosts
            is_stuck = all(host.state != "ok" for host in hosts)
            return f"waiting for {hosts[0].name}: {hosts[0].reason}" if is_stuck else None
        if state == "finished":
            return None if self._spent else NOTHING_UNTRIED
        return self.results.run.paused

    @property
    def hosts(self) -> list[HostStatus]:
        paused = {name: {"state": "paused", "reason": why} for name, why in self.results.run.paused_hosts.items()}
        listed: dict[str, Any] = {host.name: paused.get(host.name, {}) for host in self.results.experiment.hosts}
        return [
            HostStatus(name, **fields)
            for name, fields in (listed | dict(self.driver.hosts if self.driver else {})).items()
        ]

    def live(self, job: Job) -> Job:
        """The job with what its driver has seen of it so far: `solutions`, `costs`, and why it waits."""
        seen = self.driver.live.get(str(job.id)) if self.driver and job.active else None
        return job._replace(**seen) if seen else job

    def notes(self) -> list[str]:
        """What the operator should know before trusting the results."""
        results = self.results
        notes = [*(self.driver.notes if self.driver else ()), *_unseen_kpis(results), *caveats(results)]
        notes += results.experiment.warnings()
        if not self.driver and (stale := [job.id for job in unread_jobs(results)]):
            notes.append(
                f"[kpis] has changed since {_name_jobs(stale)} ended; the next run reads the kept output again."
            )
        if not self.driver and (active := [job.id for job in results.open if job.active]):
            notes.append(f"No driver is watching {_name_jobs(active)}; the next run collects what has ended.")
        return notes

    def as_json(self) -> dict[str, Any]:
        results = self.results
        return {
            "name": results.experiment.name,
            "state": self.state,
            "reason": self.reason,
            "best": [outcome.job.id for outcome in results.best],
            "hosts": [asdict(host) for host in self.hosts],
            "jobs": [self._job_json(self.live(job)) for job in results.jobs],
        }

    def _job_json(self, job: Job) -> dict[str, Any]:
        plain = {key: getattr(job, key) for key in ("id", "batch", "origin", "state", "reason", "host", "seed")}
        feasible = bool(self.results.feasible(job))
        return plain | {
            "setting": {**job.setting, **self.results.setting(job)},
            "kpis": dict(job.kpis),
            "feasible": feasible,
            "excluded": job.excluded,
        }

    @property
    def _spent(self) -> bool:
        return self.results.spent >= self.results.budget

    @property
    def _exhausted(self) -> bool:
        return not self.results.open and self.results.run.exhausted == search_fingerprint(self.results.experiment)


def _unseen_kpis(results: Results) -> list[str]:
    """A chosen KPI that no job gives is most likely misspelt."""
    jobs = results.completed
    unseen = [kpi.name for kpi in results.experiment.chosen if not any(kpi.name in job.kpis for job in jobs)]
    if not jobs or not unseen or unread_jobs(results):
        return []
    return [f"No job has given the KPI '{name}', so they fail. {suggest(name, jobs[-1].kpis)}" for name in unseen]


def caveats(results: Results) -> list[str]:
    """What the results themselves do not show."""
    notes = []
    for part, current in {**results.run.recipe, **written_recipe(results.experiment)}.items():
        if older := [job.id for job in results.done if job.recipe.get(part, current) != current]:
            what = {"command": "The command", "template": "A template", "upload": "An upload"}.get(part, part)
            notes.append(f"{what} has changed since {_name_jobs(older)} ran; the old results still count.")
    sources = reading_of(results.experiment).partition(".")[0]
    if gone := [job.id for job in results.done if job.cleaned and not (job.reading or sources).startswith(sources)]:
        notes.append(
            f"A KPI is read differently since {_name_jobs(gone)} ran, and the folders are gone; "
            "the old values still count unless you exclude them."
        )
    failed = [job for job in results.jobs if job.state == "failed" and job.origin == "confirm" and not job.excluded]
    for outcome in results.best if failed else ():
        if count := sum(results.setting(job) == outcome.setting for job in failed):
            notes.append(f"The setting of job {outcome.job.id} failed in {count} of its reruns.")
    baselines = [job for job in results.jobs if job.origin == "baseline"]
    if baselines and baselines[-1].state in ("failed", "cancelled") and results.best and not results.baseline:
        job = baselines[-1]
        notes.append(f"No gain is stated, as the baseline (job {job.id}) has no result. R on it in pane 4 retries it.")
    return notes


def search_fingerprint(experiment: Experiment) -> str:
    """Changes when there may be untried settings again."""
    tables = experiment.tables
    return fingerprint(repr((tables.get("parameters"), tables.get("forbid"), experiment.search.strategy)))


def unread_jobs(results: Results) -> list[Job]:
    """Jobs whose kept output was read under other `[kpis]`."""
    reading = reading_of(results.experiment)
    return [
        job
        for job in results.jobs
        if job.state in ("done", "failed")
        and job.exit_code == 0
        and job.reading not in (None, reading)
        and not job.cleaned
    ]


def _name_jobs(ids: list[int]) -> str:
    if len(ids) == 1:
        return f"job {ids[0]}"
    if ids[-1] - ids[0] + 1 == len(ids):
        return f"jobs {ids[0]} to {ids[-1]}"
    return f"jobs {', '.join(map(str, ids))}" if len(ids) <= 5 else f"{len(ids)} jobs"
