"""The operator's `notify` command."""

import os
import signal
import subprocess
from contextlib import suppress

from rusa_tui.driver.log import open_log
from rusa_tui.experiment.file import Experiment

_DEADLINE_SECONDS = 60


def notify(experiment: Experiment, state: str, reason: str | None) -> str | None:
    """What went wrong with the command, if anything. It blocks until the command ends."""
    if not experiment.search.notify:
        return None
    facts = {"NAME": experiment.name, "FILE": str(experiment.path.absolute()), "STATE": state, "REASON": reason or ""}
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
