"""The operator's `notify` command."""

import os
import signal
import subprocess
from contextlib import suppress

from rusa_tui.analysis.results import Results
from rusa_tui.analysis.verdict import verdict
from rusa_tui.driver.log_file import open_log
from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.errors import RusaError
from rusa_tui.formats.text import printable
from rusa_tui.journal.reader import read_history

_DEADLINE_SECONDS = 60


def notify(experiment: Experiment, state: str, reason: str | None) -> str | None:
    """What went wrong with the command, if anything. It blocks until the command ends."""
    if not experiment.search.notify:
        return None
    facts = {"NAME": experiment.name, "FILE": str(experiment.path.absolute()), "STATE": state, "REASON": reason or ""}
    facts["VERDICT"] = _verdict_sentence(experiment)
    log = open_log()
    try:
        process = subprocess.Popen(
            ["sh", "-c", experiment.search.notify],
            cwd=experiment.folder,
            env={**os.environ, **{f"RUSA_{key}": value for key, value in facts.items()}},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    except OSError as error:
        return f"The notify command could not start: {error.strerror}."
    finally:
        os.close(log)
    try:
        status = process.wait(_DEADLINE_SECONDS)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        status = process.wait()
    return f"The notify command ended with exit status {status}." if status else None


def _verdict_sentence(experiment: Experiment) -> str:
    """From the journal on the disk, since this runs in a thread of its own."""
    try:
        found = verdict(Results(experiment, read_history(experiment.state_folder)))
    except RusaError:
        return ""
    return printable(found.sentence) if found else ""
