"""What starting and stopping any of the servers takes."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.needs import lacking


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


def need_root(namespace=None):
    if os.geteuid() != 0:
        lacking("this server needs root")
    if namespace and subprocess.run(["unshare", namespace, "true"], capture_output=True).returncode:
        lacking(f"this server needs `unshare {namespace}`")


@contextmanager
def scratch(kind):
    """Not pytest's own folder, whose path is too long for a socket and closed to other users."""
    folder = Path(tempfile.mkdtemp(prefix=f"rusa-{kind}-"))
    folder.chmod(0o755)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def descendants(pid):
    children = []
    with suppress(OSError):  # The process, or one of its threads, may end at any moment.
        for thread in list(Path(f"/proc/{pid}/task").iterdir()):
            with suppress(OSError):
                children += map(int, (thread / "children").read_text().split())
    return [found for child in children for found in (child, *descendants(child))]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def kill(pids, how=signal.SIGKILL):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, how)


@contextmanager
def daemon(command, log, **options):
    """Run in the foreground as our child, and end it with all that it started."""
    with log.open("a") as output:
        words = [str(word) for word in command]
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            kill([process.pid, *descendants(process.pid)])
        process.wait()
