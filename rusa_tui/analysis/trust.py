"""How far a KPI's model can be relied on, from how well it predicts each setting from the others."""

from enum import StrEnum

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
    if settings < _FEW_SETTINGS:
        return Grade.UNKNOWN
    return Grade.GOOD if r2 >= _GOOD_R2 else Grade.ROUGH if r2 >= _USEFUL_R2 else Grade.POOR
