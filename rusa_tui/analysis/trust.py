"""How far a KPI's model can be relied on."""

from enum import StrEnum

from rusa_tui.analysis.results import Results

_FEW_SETTINGS = 10
_USEFUL_R2, _GOOD_R2 = 0.5, 0.8  # below the first, a model explains less than it leaves


class Grade(StrEnum):
    UNKNOWN = "too few jobs to tell"
    POOR = "poor"
    ROUGH = "a rough guide"
    GOOD = "good"

    @property
    def doubtful(self) -> bool:
        return self in (Grade.UNKNOWN, Grade.POOR)


def grade(r2: float, settings: int) -> Grade:
    """`r2` is of each of the settings, predicted from the others."""
    if settings < _FEW_SETTINGS:
        return Grade.UNKNOWN
    return Grade.GOOD if r2 >= _GOOD_R2 else Grade.ROUGH if r2 >= _USEFUL_R2 else Grade.POOR


def unvaried(results: Results) -> list[str]:
    """The tuned parameters whose effect no model can know, as the finished jobs all had one value."""
    settings = [results.setting(job) for job in results.done]
    names = [parameter.name for parameter in results.experiment.space.tuned]
    return [name for name in names if len({setting[name] for setting in settings if name in setting}) < 2]
