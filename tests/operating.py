"""Using `rusa` as an operator does: files, commands and patience."""

import json
import subprocess
import time
from contextlib import contextmanager

BOWL = """
[parameters]
a = { type = "int", min = 1, max = 10, default = 5 }
b = { type = "int", min = 1, max = 10, default = 5 }
"""
COST = 'echo "cost: $(( ({a}-3)*({a}-3) + ({b}-7)*({b}-7) + 10 ))"'
NOTE_RUN = "echo {job} >> {dir}/ran; "
AWAIT_GATE = "n=0; until [ -e {dir}/go ] || [ -e {dir}/go-{job} ] || [ $((n += 1)) -gt 1200 ]; do sleep 0.1; done; "


def write_experiment(
    folder, command=COST, *, parameters=BOWL, kpis='cost = { goal = "min" }', job="", hosts="", **search
):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in search.items())
    folder.mkdir(exist_ok=True)
    path = folder / "tune.toml"
    path.write_text(
        f"{parameters}\n[kpis]\n{kpis}\n[job]\ncommand = {json.dumps(command)}\n{job}\n{hosts}\n[search]\n{keys}\n"
    )
    return path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def rusa(*arguments, expect=0, **options):
    options.setdefault("input", "")
    done = subprocess.run(["rusa", *map(str, arguments)], capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def driving(path, *arguments):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["rusa", "run", str(path), *arguments], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def status(path):
    return json.loads(rusa("status", path, "--json").stdout)


def states(path):
    """Straight from the journal, which is quicker than the command."""
    from rusa_tui.experiment.file import state_folder
    from rusa_tui.journal.reader import read_history

    return [job.state for job in read_history(state_folder(path)).jobs.values()]


def runs(path):
    """The jobs that started, by their own record."""
    record = path.parent / "ran"
    return sorted(map(int, record.read_text().split())) if record.exists() else []


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited condition never held"
        time.sleep(0.05)
    return value
