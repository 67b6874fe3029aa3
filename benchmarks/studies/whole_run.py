"""A whole run in this process, with no hosts: the search, and then the validation that `rusa run` ends with."""

from collections.abc import Callable, Sequence
from pathlib import Path

import tomlkit

from benchmarks.studies.tuning import BATCH, Row
from rusa_tui.analysis.results import Results
from rusa_tui.analysis.validation import cases_due, recommended
from rusa_tui.analysis.verdict import Verdict, verdict
from rusa_tui.driver.model.observations import build_tuner
from rusa_tui.driver.planning.validation import paired_jobs
from rusa_tui.experiment.file import Experiment, parse_experiment
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job

Solve = Callable[[Row, str | None, int], Row | None]  # from a setting, an instance and a seed; None if it fails


def experiment_of(
    parameters: Row, kpis: Row, train: Sequence[str] = (), test: Sequence[str] = (), score: str = "relative", **search
) -> Experiment:
    tables = {"parameters": parameters, "kpis": kpis, "search": {"parallel": BATCH, **search}}
    tables["job"] = {"command": "solve {seed}"}
    if train:
        tables["instances"] = {"train": list(train), "test": list(test), "upload": False, "score": score}
    return parse_experiment(tomlkit.dumps(tables), Path("study.toml"))


def whole_run(experiment: Experiment, solve: Solve) -> Verdict | None:
    history, search = History(Path()), experiment.search

    def run(**fields) -> Row | None:
        job = Job(len(history.jobs) + 1, **fields)
        kpis = solve(dict(job.setting), job.instance, job.seed)
        ending = {"state": "failed", "cause": Cause.CRASH} if kpis is None else {"state": "done", "kpis": kpis}
        history.jobs[job.id] = job._replace(**ending)
        return kpis

    tuner = build_tuner(Results(experiment, history))
    while requests := tuner.ask_jobs(min(BATCH, search.jobs - len(history.jobs))):
        for it in requests:
            seed = it.seed if search.seeds == "vary" else search.seed
            tuner.tell_job(it, run(origin="search", setting=it.setting, instance=it.instance, seed=seed))
    results = Results(experiment, history)
    history.run = history.run._replace(ranking=results.as_ranking(tuner.ranking()))
    results = Results(experiment, history)
    if cases := cases_due(results):
        for fields in paired_jobs(results, recommended(results), cases):
            run(**fields)
    return verdict(Results(experiment, history))
