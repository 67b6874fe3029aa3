"""A job and the run as the journal holds them. The fields' names are the journal's format."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from rusa_tui.formats.values import Value
from rusa_tui.journal.causes import Cause, Pause

State = Literal["planned", "queued", "running", "done", "failed", "lost", "cancelled"]
Origin = Literal["baseline", "search", "manual", "confirm", "import", "validation"]
_NOTHING: Mapping[str, Any] = MappingProxyType({})


class Job(NamedTuple):
    """One run of the solver: a setting on a case."""

    id: int
    origin: Origin
    setting: Mapping[str, Value]  # as it was run; `Results.setting` gives it in today's terms
    state: State = "planned"
    batch: int = 0
    seed: int | None = None
    instance: str | None = None  # as listed in [instances]
    content: str | None = None  # the fingerprint of that instance's content
    other_input: str | None = None  # names the input that it ran on, where that is not today's: it is only a prior
    unchecked_table: str | None = None  # names an imported job's table, until a job here has agreed with that
    cap: float | None = None  # the value of the capped goal past which the job cannot matter
    cause: Cause | None = None  # why it ended without a result
    detail: str | None = None  # what the sentence about its cause, or about its `cancelling`, goes on to say
    kpis: Mapping[str, float] = _NOTHING
    times: Sequence[str] = ()  # the KPIs that the solver wrote as H:MM
    units: Mapping[str, str] = _NOTHING  # of the KPIs that the solver wrote with a unit that can be converted
    predicted: Mapping[str, float] = _NOTHING  # recorded before the job ran
    excluded: bool = False

    urgent: bool = False  # the operator asked for it, so it starts even while the run is paused
    attempt: int = 1  # how many times its setting has been sent, this job included
    setbacks: int = 0  # how many of those sends met an outage, a purge or a full disk. They use no attempt
    checked: bool = False  # a check has shown that its failure was its own, and no outage
    replaces: int | None = None  # the lost job whose setting it repeats
    host: str | None = None
    pair: int | None = None  # jobs with the same number are compared with each other, so they run on one host
    place: Mapping[str, Any] = _NOTHING  # the host's keys at the time, to find the job if the host is edited away
    folder: str | None = None
    fingerprints: Mapping[str, str] = _NOTHING
    cancelling: Cause | None = None  # why it is to be stopped; kept until its host has done so
    moving_to: str | None = None  # the host that will take it, if it is stopped to be moved

    sent_at: float | None = None  # seconds since 1970, by the driver's clock
    started_at: float | None = None
    ended_at: float | None = None
    noticed_at: float | None = None  # when its end was recorded; the reader takes it from that record's time
    exit_code: int | None = None
    reading: str | None = None  # the fingerprint of the [kpis] that its output was read with
    solutions: int | None = None
    costs: Sequence[Sequence[float]] = ()  # (seconds since its start, cost), thinned
    downloaded: bool = False
    cleaned: bool = False  # its folder is gone

    @property
    def reason(self) -> str | None:
        """A sentence for people: why it ended as it did, or why it waits in its queue."""
        if self.cause:
            return self.cause.describe(self.detail)
        return None if self.cancelling else self.detail

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def open(self) -> bool:
        return self.state in ("planned", "queued", "running")

    @property
    def has_result(self) -> bool:
        return self.state == "done" and not self.excluded

    @property
    def was_stopped_early(self) -> bool:
        return self.cause in (Cause.CAPPED, Cause.PRUNED)

    @property
    def uses_budget(self) -> bool:
        return self.origin not in ("import", "validation") and self.state not in ("lost", "cancelled")

    @property
    def runs_in_full(self) -> bool:
        """Whether others are measured against it, so that no cap or pruning may cut it short."""
        return self.origin in ("baseline", "validation")

    def duration(self, now: float) -> float | None:
        """Seconds that it has run, or waited while it is queued."""
        start = self.sent_at if self.state == "queued" else self.started_at
        end = now if self.active else self.ended_at
        return None if start is None or end is None else max(0.0, end - start)


class InputFile(NamedTuple):
    """A file that every job may read."""

    digest: str | None  # None for one that jobs write, and that is therefore no input
    since: float | None  # when it was first seen; None once jobs have run and left it alone


class Ranking(NamedTuple):
    """The order in which the model put the leading settings. Views read it, since they cannot wait for a fit."""

    jobs: Sequence[int]  # one of each setting, the best first
    basis: str  # the fingerprint of all that must be as it was, for the order to hold
    ended: int  # how many jobs had ended


class Run(NamedTuple):
    """What the journal holds of the tuning as a whole."""

    paused: Pause | None = None
    budget: Sequence[int] = ()  # from `--jobs`: that number, and the file's that it stood in for
    exhausted: str | None = None  # the fingerprint of the search that had no untried setting left
    fingerprints: Mapping[str, str] = _NOTHING
    assumed: Mapping[str, Value] = _NOTHING  # each parameter's default when first sent: what earlier jobs ran with
    inputs: Mapping[str, InputFile] = _NOTHING
    changed_inputs: Sequence[str] = ()  # some of the files whose change last made the input another
    ranking: Ranking | None = None
    started_at: float | None = None  # of the latest run, which a `deadline` such as "14h" counts from
    affordable: int | None = None  # about how many jobs the budgets in hours allow, where that is under `jobs`
    out_of_time: Sequence[str] = ()  # the budget in hours that ended the search, and those budgets' fingerprint
    judged_up_to: int = 0  # failures up to this job have had their pause
    paused_hosts: Mapping[str, Pause] = _NOTHING
    disks: Mapping[str, str] = _NOTHING  # by host, the mount point of its workdir, to tell when that disk is away
