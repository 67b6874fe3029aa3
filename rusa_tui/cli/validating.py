"""`rusa validate`: the recommended setting beside the baseline, now."""

import asyncio
from pathlib import Path

from rusa_tui.analysis.status import Status
from rusa_tui.analysis.verdict import Verdict
from rusa_tui.cli.best import chosen_outcome
from rusa_tui.cli.console import complain, rusa_command, say, wrapped
from rusa_tui.cli.instance_names import instance_names
from rusa_tui.cli.running import Reporter, attended
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.file import load_experiment
from rusa_tui.formats.wording import counted


def validate_experiment(path: Path, entries: list[str], pairs: int | None, job: int | None) -> int:
    return asyncio.run(_validate(path, instance_names(load_experiment(path), entries), pairs, job))


async def _validate(path: Path, instances: list[str], pairs: int | None, number: int | None) -> int:
    async with attended(path) as (tuning, reporter):
        outcome = chosen_outcome(tuning.results, number)
        if outcome is tuning.results.baseline:
            say(
                "There is nothing to validate, as the advice is the defaults.",
                Verdict(tuning.results, outcome).sentence,
            )
            return 0
        count = await tuning.validate(instances, pairs, outcome.job)
        what = f"the setting of job {outcome.job.id}"
        say(f"Validating {what} with {counted(count, 'job')}." if count else f"Every case has been run for {what}.")
        return await reporter.follow(lambda status: _conclude(tuning, reporter, status, outcome.job.id))


def _conclude(tuning: Tuning, reporter: Reporter, status: Status, number: int) -> int:
    results = status.results
    verdict = Verdict(results, results.outcome_of(results.by_id[number]))
    again = rusa_command("validate", results.experiment.path)
    if (exit_status := reporter.interruption(again)) is not None:
        return exit_status
    if verdict.pairs_to_come or not verdict.pairs:
        for line in [*status.troubles(), *tuning.last_notes]:
            complain(line)
        complain(f"{results.experiment.path}: the validation could not be finished. Go on with '{again}'.")
        return 1
    say("", *wrapped(verdict.sentence))
    return 0
