"""One setting's finished jobs, and the KPIs that they add up to."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from rusa_tui.analysis.host_speed import HostSpeeds
from rusa_tui.experiment.kpis import Kpi, KpiValues
from rusa_tui.formats.values import Setting
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job

LIKE_HOSTS = HostSpeeds()


@dataclass(frozen=True, slots=True)
class Outcome:
    """One setting's finished jobs, and its KPIs: the means of its `runs`, or its score over all the cases."""

    setting: Setting
    jobs: Sequence[Job]
    kpis: KpiValues
    is_score: bool = False  # the jobs ran on unlike cases, so their spread is no measure of the doubt
    speeds: HostSpeeds = LIKE_HOSTS
    is_today: bool = True  # false for a lone job of validation or on another input, which no score compares with
    words: Collection[str] = ()  # the KPIs whose values are codes for words, so that they have no spread or change

    @property
    def job(self) -> Job:
        return self.jobs[0]

    @property
    def imported(self) -> bool:
        """Whether the setting never ran here."""
        return all(job.origin == "import" for job in self.jobs)

    @property
    def unchecked_table(self) -> str | None:
        """The imported table that its results come from, while no job here has shown that to be of today's input."""
        return self.job.unchecked_table if self.imported else None

    @property
    def runs(self) -> Sequence[Job]:
        return fair_runs(self.jobs)

    def samples(self, kpi: str) -> list[float]:
        """Its repeats of one case, or of cases that are alike."""
        if self.is_score or kpi in self.words:
            return []
        return [self.speeds.corrected(job)[kpi] for job in self.runs if kpi in job.kpis]

    def describe_runs(self) -> str:
        """What the KPIs rest on, such as `mean of 3 reruns`; empty for a setting that ran once."""
        if names := {job.instance for job in self.jobs if job.instance}:
            return f"{counted(len(self.jobs), 'job')} on {counted(len(names), 'instance')}"
        if len(self.runs) == 1 and self.runs[0].origin != "confirm":
            return ""
        if self.is_score:
            return counted(len(self.jobs), "seed")
        runs = counted(len(self.runs), "rerun" if self.runs[0].origin == "confirm" else "run")
        return f"mean of {runs}" if len(self.runs) > 1 else runs


def fair_runs(jobs: Sequence[Job]) -> Sequence[Job]:
    """Only the reruns, where there are any: a leader was picked for its first run, so that one is likely lucky."""
    return [job for job in jobs if job.origin == "confirm"] or [job for job in jobs if job.origin != "import"] or jobs


def shared_words(runs: Sequence[Job], kpis: Iterable[Kpi]) -> dict[str, float]:
    """The code of the word that all the runs gave, or one that reads `mixed`. A mean of codes could be a third word."""
    words = {}
    for kpi in kpis:
        codes = {job.kpis[kpi.name] for job in runs if kpi.name in job.kpis}
        if codes and all(map(kpi.word, codes)):
            words[kpi.name] = min(codes) + 0.5 * (len(codes) > 1)
    return words
