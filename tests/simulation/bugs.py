"""Faults that the driver once had, to be put back one at a time: the simulation must find each."""

from unittest.mock import patch

BUGS = {
    "an empty mount point is taken for the workdir": lambda: patch(
        "adapters.folder.workdir.WorkdirGuard.guard", lambda _, script: script
    ),
    "a job that the queue lists is alive, heartbeat or not": lambda: patch(
        "adapters.folder.tracker._patience_with", lambda *_: float("inf")
    ),
    "any refusal pauses the host": lambda: patch(
        "rusa_tui.driver.hosts.host_loop.HostLoop._may_pass", lambda *_, **__: False
    ),
    "failures in a row are never checked": lambda: patch(
        "rusa_tui.driver.scheduling.health.suspects_among", lambda *_: []
    ),
}
