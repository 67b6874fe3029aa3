"""The state of the run and its hosts, from the journal and the live driver."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from rusa_tui.analysis.caveats import caveats, unread_jobs, unseen_kpis
from rusa_tui.analysis.progress import seconds_left
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import cases_due
from rusa_tui.formats.wording import numbered
from rusa_tui.journal.lock import Presence
from rusa_tui.journal.records import Job

RunState = Literal["idle", "running", "paused", "finished"]
_ENDINGS = {
    None: "no untried setting is left",
    "solver_time": "its solver time is used up",
    "deadline": "no more jobs would end by its deadline",
}


@dataclass(frozen=True)
class HostStatus:
    name: str
    state: str = "ok"  # or "silent", "waiting", "paused"
    reason: str | None = None


@dataclass(frozen=True)
class Status:
    """The results together with what a live driver says, as `rusa status` and the app show them."""

    results: Results
    driver: Presence | None = None

    @property
    def state(self) -> RunState:
        if self.driver and (self.driver.launching or any(job.origin == "validation" for job in self.results.active)):
            return "running"
        if self.results.run.paused:
            return "paused"
        results = self.results
        is_over = results.is_search_over and all(self._spent and not j.active and j.uses_budget for j in results.open)
        return "finished" if is_over and not cases_due(results) else "idle"

    @property
    def reason(self) -> str | None:
        state = self.state
        if state == "running":
            hosts = self.hosts
            is_stuck = all(host.state != "ok" for host in hosts)
            return f"waiting for {hosts[0].name}: {hosts[0].reason}" if is_stuck else None
        if state == "finished":
            return None if self._spent else _ENDINGS[self.results.out_of_time]
        return self.results.run.paused.reason if self.results.run.paused else None

    @property
    def hosts(self) -> list[HostStatus]:
        paused = {
            name: {"state": "paused", "reason": why.reason} for name, why in self.results.run.paused_hosts.items()
        }
        listed: dict[str, Any] = {host.name: paused.get(host.name, {}) for host in self.results.experiment.hosts}
        return [
            HostStatus(name, **fields)
            for name, fields in (listed | dict(self.driver.hosts if self.driver else {})).items()
        ]

    def seconds_left(self, now: float) -> float | None:
        """None where nobody can say: the run waits for a host, or its last jobs are overdue."""
        left = seconds_left(self.results, now) if self.state == "running" and not self.reason else None
        return left if left and left >= 1 else None

    def troubles(self) -> list[str]:
        return [f"Host {host.name} is {host.state}: {host.reason}" for host in self.hosts if host.state != "ok"]

    def live(self, job: Job) -> Job:
        """The job with what its driver has seen of it so far: `solutions`, `costs`, and why it waits."""
        seen = self.driver.live.get(str(job.id)) if self.driver and job.active else None
        return job._replace(**{"detail" if key == "reason" else key: it for key, it in seen.items()}) if seen else job

    def notes(self) -> list[str]:
        """What the operator should know before trusting the results."""
        results = self.results
        notes = [*(self.driver.notes if self.driver else ()), *unseen_kpis(results), *caveats(results)]
        notes += results.experiment.warnings()
        if not self.driver and (unread := [job.id for job in unread_jobs(results)]):
            jobs = numbered("job", unread)
            notes.append(f"[kpis] has changed since {jobs} ended; the next run reads the kept output again.")
        if not self.driver and (active := [job.id for job in results.active]):
            notes.append(f"No driver is watching {numbered('job', active)}; the next run collects what has ended.")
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
        keys = ("id", "batch", "origin", "state", "cause", "reason", "host", "seed", "instance", "other_input")
        plain = {key: getattr(job, key) for key in keys}
        words = {name: word for name, value in job.kpis.items() if (word := self.results.kpis[name].word(value))}
        feasible = bool(self.results.feasible(job))
        return plain | {
            "setting": {**job.setting, **self.results.setting(job)},
            "kpis": dict(job.kpis),
            **({"words": words} if words else {}),
            "feasible": feasible,
            "excluded": job.excluded,
        }

    @property
    def _spent(self) -> bool:
        return self.results.spent >= self.results.budget
