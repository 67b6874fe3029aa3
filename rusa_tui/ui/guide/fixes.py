"""What can be done about a trial job that failed."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from rusa_tui.exchange.init import Trial, advise
from rusa_tui.exchange.init.trial_advice import SHELL_STATUSES
from rusa_tui.experiment.command.placeholders import as_plain_text
from rusa_tui.experiment.file import Experiment
from rusa_tui.journal.causes import Cause
from rusa_tui.journal.records import Job

_NOT_FOUND = 127  # the shell's exit status for a program that is not there
_MOST_WORDS = 200


@dataclass(frozen=True)
class Fix:
    """A change of `[job]` that one key makes."""

    text: str
    job: Mapping[str, object]
    reruns: bool  # else the kept output is read again


def fix_for(experiment: Experiment, job: Job, trial: Trial) -> Fix | None:
    """The fix that is likeliest to make the trial work; None if there is none to offer."""
    if job.cause is Cause.TIMEOUT and experiment.job.on_timeout != "keep":
        return Fix("keep what a job has found when its time is up", {"on_timeout": "keep"}, reruns=False)
    if job.cause is not Cause.CRASH or job.exit_code is None:
        return None
    advice = advise(trial)
    if not advice.works and (file := next(_files_missed(experiment, trial.errors), None)):
        link = f"ln -s {{dir}}/{as_plain_text(shlex.quote(file))} . ; "
        uploads = list(dict.fromkeys([*experiment.tables["job"].get("upload", ()), file]))
        changes = {"command": link + experiment.job.command, "upload": uploads}
        return Fix(f"give each job {file}, which it did not find in its own folder", changes, reruns=True)
    if job.exit_code >= SHELL_STATUSES or job.exit_code in experiment.job.success:
        return None
    success = sorted({*experiment.job.success, *(advice.success or ())})
    doubt = "" if advice.works else ", if your solver ends so when all is well"
    return Fix(f"accept exit status {job.exit_code} as success{doubt}", {"success": success}, reruns=False)


def hint_for(job: Job) -> str:
    if job.exit_code == _NOT_FOUND:
        return "The program was not found. Press c to give its full path, or H to load it in the host's setup."
    return ""


def _files_missed(experiment: Experiment, errors: str) -> Iterator[str]:
    """The files and folders beside the experiment file that the last errors name, and the command does not."""
    for word in islice(reversed(re.findall(r"(?<![\w./-])(?:\./)?([\w-][\w.-]*[./][\w./-]*\w)", errors)), _MOST_WORDS):
        top = word.partition("/")[0]
        is_there = len(word) < _MOST_WORDS and (experiment.folder / word).is_file()
        if is_there and f"{{dir}}/{top}" not in experiment.job.command and top != experiment.state_folder.name:
            yield top
