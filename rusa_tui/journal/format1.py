"""A record of format 1 in today's terms. This is the only place that reads a stored message's wording."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

from rusa_tui.journal.causes import Cause, PauseCause

Kind = TypeVar("Kind")

# The wording of format 1, with the detail as the group. The first pattern that matches decides.
_FAILED = {
    r"over its time limit of (.*)": Cause.TIMEOUT,
    r"(over (?:Slurm|Grid Engine|the queue)'s .*)": Cause.QUEUE_LIMIT,
    r"((?:the lock file .* never appeared\. )?KPI '.*)": Cause.MISSING_KPI,
    r"(.*)": Cause.CRASH,
}
_LOST = {
    r"moved to (.*)": Cause.MOVED,
    r"its host's fault: (.*)": Cause.HOST_FAULT,
    r"a broken set-up: (.*)": Cause.BROKEN_SETUP,
    r"(.*)": Cause.LOST,
}
_CANCELLED = {
    r"moved to (.*)": Cause.MOVED,
    r"a straggler: (.*)": Cause.STRAGGLER,
    r"an edit has ruled it out()": Cause.OUTDATED,
    r"its setting is now that of job (.*)": Cause.DUPLICATE,
    r"removed by the operator()": Cause.REMOVED,
    r"given up by the operator.*()": Cause.GIVEN_UP,
    r".*()": Cause.CANCELLED,
}
_RUN_PAUSES = {
    r"by the operator()": PauseCause.OPERATOR,
    r"the first (.*)": PauseCause.FIRST_JOBS_FAILED,
    r"(\d+) jobs were cancelled as stragglers\..*": PauseCause.STRAGGLERS,
    r"no host can take jobs\. (.*)": PauseCause.NO_HOST,
    r"(.*)": PauseCause.ERROR,
}
_HOST_PAUSES = {
    r"its last (\d+ jobs were lost\..*)": PauseCause.HOST_LOSES_JOBS,
    r"(\d+ jobs in a row failed there.*)": PauseCause.HOST_FAILS_JOBS,
    r"(.*)": PauseCause.HOST_REFUSED,
}


def translate(record: Mapping[str, Any]) -> dict[str, Any]:
    """Raises a TypeError or an AttributeError if the record is damaged."""
    translated = dict(record.items())
    if "jobs" in record:
        translated["jobs"] = [_job(change) for change in record["jobs"]]
    if "run" in record:
        translated["run"] = _run(record["run"])
    return translated


def _job(stored: Mapping[str, Any]) -> dict[str, Any]:
    change = _renamed(stored)
    if "reason" in change:
        patterns = {"lost": _LOST, "cancelled": _CANCELLED}.get(change.get("state", ""), _FAILED)
        reason = change.pop("reason")
        change["cause"], change["detail"] = (None, None) if reason is None else _match(patterns, reason)
    if change.get("cancelling") is not None:
        change["cancelling"], change["detail"] = _match(_CANCELLED, change["cancelling"])
        if change["cancelling"] is Cause.MOVED and change["detail"] != "another host":
            change["moving_to"] = change["detail"]
    return change


def _run(stored: Mapping[str, Any]) -> dict[str, Any]:
    run = _renamed(stored)
    if run.get("paused") is not None:
        run["paused"] = _match(_RUN_PAUSES, run["paused"])
    if "paused_hosts" in run:
        run["paused_hosts"] = {name: _match(_HOST_PAUSES, reason) for name, reason in run["paused_hosts"].items()}
    return run


def _renamed(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {"fingerprints" if key == "recipe" else key: value for key, value in stored.items()}


def _match(patterns: Mapping[str, Kind], reason: str) -> tuple[Kind, str]:
    matches = ((cause, re.fullmatch(pattern, reason, re.DOTALL)) for pattern, cause in patterns.items())
    return next((cause, match[1]) for cause, match in matches if match)
