"""Results that are brought up to date by what changed equal those made from the whole journal."""

import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from rusa_tui import Tuner
from rusa_tui.analysis.results import Results
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.journal.reader import History, read_history
from rusa_tui.journal.writer import Journal

TEXT = 'parameters.a = { type = "int", min = 0, max = 5, default = 0 }\n[kpis]\ncost.goal = "min"\nrest.max = 7'
EXPERIMENT = parse_experiment(TEXT, Path("tune.toml"))
NEW = st.fixed_dictionaries(
    {"origin": st.sampled_from(["search", "confirm"]), "setting": st.fixed_dictionaries({"a": st.integers(0, 6)})}
)
CHANGE = st.fixed_dictionaries(
    {
        "id": st.integers(0, 20),
        "state": st.sampled_from(["running", "done", "done", "done", "failed", "lost"]),
        "kpis": st.fixed_dictionaries({"cost": st.integers(0, 9), "rest": st.integers(0, 9)}),
        "excluded": st.sampled_from([False, False, False, True]),
        "started_at": st.just(0),
        "ended_at": st.integers(1, 5),
    }
)
STEPS = st.lists(st.tuples(NEW, CHANGE, st.booleans()), max_size=25)


def facts(results):
    names = ("best", "baseline", "done", "open", "spent", "usual_duration", "kpis", "outcomes", "nearest")
    return {name: getattr(results, name) for name in names}


@given(STEPS)
def test_updated_results_equal_new_ones_and_the_tuner_names_the_same_best(steps):
    with tempfile.TemporaryDirectory() as folder:
        journal = Journal(History(Path(folder)))
        results = Results(EXPERIMENT, journal.history)
        for new, change, is_looked_at in steps:
            [added] = journal.write([new])
            journal.write([change | {"id": added.id - change["id"] % added.id // 4}])
            results = Results(EXPERIMENT, journal.history, results)
            if is_looked_at:
                assert facts(results) == facts(Results(EXPERIMENT, read_history(Path(folder))))
    tuner = Tuner(EXPERIMENT.tables["parameters"], EXPERIMENT.tables["kpis"])
    for job in results.jobs:
        if job.state in ("done", "failed") and not job.excluded:
            tuner.tell(job.setting, job.kpis if job.state == "done" else None)
    assert [best.setting for best in tuner.best()] == [best.setting for best in results.best]
