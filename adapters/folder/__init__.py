"""The job's folder on its host. Beside the solver's own files it holds `.rusa/`:

job.sh, functions.sh                       the wrapper
command.sh, setup.sh, cancel.sh            what it runs
submitting, submitted                      a queue is being asked to take the job; its id there
started    `TIME PID HOST`                 made exclusively, so a job starts once however often it is launched
prepared   `HUNDREDTHS TIME`               the login and the setup are over, and the command begins
clock      `RUN,IDLE,SUSPENDED`            hundredths of a second so far
beat       `TIME`                          renewed while the job lives
done       `KIND TIME CODE NOTE`           made exclusively, so the first verdict stands
stdout, stderr, setup.log, queue.log       what the command, its setup and the queue said
"""

from functools import cache
from importlib.resources import files


@cache
def shell_source(*names: str) -> str:
    """Without comments and indentation, since it is sent with every job."""
    text = "".join(files(__name__).joinpath(name).read_text(encoding="utf-8") for name in names)
    return "".join(f"{line}\n" for line in map(str.lstrip, text.splitlines()) if line and not line.startswith("#"))
