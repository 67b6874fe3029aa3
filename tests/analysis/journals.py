"""Results made straight from jobs, with no file and no driver."""

from pathlib import Path

from rusa_tui.analysis.results import Results
from rusa_tui.experiment.file import parse_experiment
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job, Run

WEEKS = '[instances]\ntrain = ["a", "b"]\ntest = ["t1", "t2", "t3", "t4", "t5", "t6"]\nupload = false'


def results_of(jobs, tables="", kpis='cost = { goal = "min" }', **run):
    parameters = 'parameters.x = { type = "int", min = 0, max = 99, default = 0 }\njob.command = "solve {seed}"'
    history = History(Path())
    history.run = Run(**run)
    history.jobs = {number: Job(number, **fields) for number, fields in enumerate(jobs, 1)}
    return Results(parse_experiment(f"{parameters}\n[kpis]\n{kpis}\n{tables}", Path("tune.toml")), history)


def job(x, kpis, instance=None, **fields):
    """`kpis` may be just the cost, or None for a crash."""
    if kpis is None:
        ending = {"state": "failed", "cause": Cause.CRASH, "detail": "exit status 1"}
    else:
        ending = {"state": "done", "kpis": kpis if isinstance(kpis, dict) else {"cost": kpis}}
    return {"origin": "search", "setting": {"x": x}, "instance": instance, "seed": 0, **ending, **fields}


def pairs(*rows, x=1, first=1):
    """Validation jobs, from rows of the setting's KPIs, the baseline's, and the instance."""
    return [
        job(value, kpis, instance, origin="validation", pair=number, seed=number)
        for number, (ours, theirs, instance) in enumerate(rows, first)
        for value, kpis in ((0, theirs), (x, ours))
    ]
