import pytest

from tests.operating import write_experiment
from tests.ui.user import record

SETTINGS = [(5, 5), (1, 9), (9, 2), (3, 7), (7, 7), (2, 3), (4, 6), (10, 10), (6, 1), (3, 5), (8, 4), (1, 6)]


@pytest.fixture
def tuned(tmp_path):
    """Twelve jobs. Job 4 is the cheapest, but breaks the bound; job 7 is the best; job 1 is the baseline."""
    path = write_experiment(
        tmp_path,
        'echo "cost: $(( ({a}-3)*({a}-3) + ({b}-7)*({b}-7) + 10 ))"; echo "idle: {b}:00"',
        kpis='cost = { goal = "min" }\nidle = { max = "6:30" }',
        jobs=12,
    )
    jobs = []
    for index, (a, b) in enumerate(SETTINGS):
        cost = (a - 3) ** 2 + (b - 7) ** 2 + 10
        jobs.append(
            {
                "origin": "search" if index else "baseline",
                "batch": index // 4,
                "host": "local",
                "setting": {"a": a, "b": b},
                "kpis": {"cost": cost, "idle": 60 * b, "crew": 100 - 2 * b},
                "predicted": {"cost": 1.1 * cost} if index >= 4 else {},
                "costs": [[1, cost + 9], [5, cost + 2], [9, cost]],
                "started_at": 0,
                "ended_at": 3600 + 60 * index,
            }
        )
    record(path, *jobs)
    return path
