"""The scripts that make, end and remove a job's folder. Each may be cut short, repeated, or run beside itself."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from shlex import quote

from adapters.errors import Refused
from adapters.folder import shell_source
from adapters.queues.base import Queue
from adapters.quoting import assign, encode, from_home, write_bytes
from adapters.requests_and_reports import Order, Place

# The wrapper looks for a lock file 300 times in its first half minute, then each second: ten minutes in all.
LOCK_LOOKS = 870
# Tenths of a second from TERM to KILL. An anytime solver may have to finish an iteration and write its solution.
_NAPS, _ANYTIME_NAPS = 15, 300
_LEAST_SETUP_SECONDS = 30  # a short timeout is meant for the solver, and not for a slow login


def queue_limit(timeout: float | None, is_anytime: bool) -> float | None:
    """The time that a scheduler is asked for. It must not kill an anytime solver while that writes its result."""
    return timeout + 60 if timeout and is_anytime else timeout


def checked_name(name: str) -> str:
    """A job's name is a folder's name and a word in scripts."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9._-]*", name):
        raise Refused(f"{name!r} cannot name a job. Use letters, digits and dashes.")
    return name


def checked_path(name: str) -> PurePosixPath:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or path.parts[:1] in ((), (".rusa",)) or "\0" in name:
        raise Refused(f"{name!r} is not a place inside the job's folder. Use a relative name without '..'.")
    return path


def definitions(place: Place, queue: Queue, command_seconds: int) -> str:
    workdir = f"workdir={from_home(place.workdir)}\n"
    source = shell_source("common.sh", "uploads.sh", "host.sh")
    return workdir + assign(command_seconds=command_seconds) + source + queue.definitions()


def launch(order: Order, place: Place, queue: Queue) -> str:
    name = checked_name(order.name)
    paths = {checked_path(file): data for file, data in order.files.items()}
    folders = sorted({quote(f"./{path.parent}") for path in paths if len(path.parts) > 1})
    steps = [f"mkdir -p {' '.join(folders)}"] if folders else []
    steps += [write_bytes(str(path), data) for path, data in paths.items()]
    steps += [_write_own(f".rusa/{file}", text) for file, text in _own_files(order, place, queue).items()]
    writing = " &&\n".join(steps)
    return f"""
enter_job {name} || refuse workdir
is_launched() {{ [ -s .rusa/submitted ] || [ -e .rusa/started ] || [ -e .rusa/done ]; }}
if is_launched; then say launched; exit; fi
{writing} || {{ [ -e .rusa/submitting ] && exit 1; refuse workdir; }}
{queue.submit(replace(order, timeout=queue_limit(order.timeout, order.is_anytime)))}
"""


def _write_own(path: str, text: str | None) -> str:
    """For the owner's eyes only, as a setup may hold a secret. An earlier, refused launch may have left the file."""
    if not text:
        return f"{{ [ ! -e {path} ] || rm {path}; }}"
    content = encode(text + "\n")
    return f"(umask 077; {write_bytes(path, content)})"


def _own_files(order: Order, place: Place, queue: Queue) -> dict[str, str | None]:
    limit = min(filter(None, (order.timeout, order.cap)), default=None)
    in_queue = queue_limit(order.timeout, order.is_anytime) if queue.listing else None
    header = assign(
        name=order.name,
        limit=limit and f"{limit:.3f}",
        hundredths=limit and math.ceil(100 * limit) + 1,  # the clock is read in whole hundredths, at both ends
        setup_hundredths=order.timeout and math.ceil(100 * max(order.timeout, _LEAST_SETUP_SECONDS)),
        queue_limit=in_queue and math.ceil(in_queue),
        last_naps=_ANYTIME_NAPS if order.is_anytime and limit == order.timeout else _NAPS,
        success=" ".join(map(str, order.success)),
        lock_file=order.lock_file,
        done_file=order.done_file,
        lock_wait=LOCK_LOOKS,
    )
    scripts = {"command.sh": order.command or ":", "setup.sh": place.setup, "cancel.sh": order.cancel}
    needed = [*(f"./{file}" for file in order.files), *(f".rusa/{file}" for file, text in scripts.items() if text)]
    header += _for_each("each_own_file", needed) + _for_each("each_upload", order.uploads)
    header += f"queue_interruption() {{ {queue.interruption}\n}}\n"
    functions = shell_source("common.sh", "uploads.sh", "clock.sh", "processes.sh")
    return scripts | {"functions.sh": functions, "job.sh": header + shell_source("job.sh")}


def _for_each(function: str, words: Iterable[str]) -> str:
    """A function that calls the one it is given on each of the words."""
    return f"{function}() {{ :" + "".join(f'; "$1" {quote(word)}' for word in words) + "; }\n"


def cancel(name: str, queue: Queue) -> str:
    # The verdict is written first: a wrapper that starts later finds it and does nothing.
    return f"""
enter_job {checked_name(name)} || refuse workdir
conclude cancelled
read -r kind _ <.rusa/done || kind=cancelled
[ "$kind" = cancelled ] || exit 0
[ ! -e .rusa/started ] || sh .rusa/job.sh stop
{queue.withdraw(name)}
"""


def sweep(name: str) -> str:
    """End what an ended job has left running on this machine."""
    return f'cd "$workdir"/{checked_name(name)} && sh .rusa/job.sh end_tree; :'


def give_up(notes: Mapping[str, str], queue: Queue) -> str:
    """Write the verdict on jobs that left none, and make sure that nothing is left of them to run later."""
    steps = [
        f"""(
enter_job {name} || exit
conclude vanished - {quote(note)}" $({{ {queue.inquest(name)}
tail -n 5 .rusa/queue.log; }} 2>/dev/null)" || [ ! -s .rusa/done ] || exit
[ ! -e .rusa/started ] || $detach sh .rusa/job.sh stop >/dev/null 2>&1 &
{queue.withdraw(name)}
)
say between"""
        for name, note in notes.items()
    ]
    return "\n".join([*steps, f'cd "$workdir" && inspect_jobs {" ".join(notes)}'])


def remove(names: Sequence[str]) -> str:
    return f"""
[ -d "$workdir" ] || exit 0
cd "$workdir" || refuse workdir
for job in {" ".join(map(checked_name, names))}; do
    [ -d "$job/.rusa" ] || continue
    [ -e "$job/.rusa/done" ] || {{ [ ! -e "$job/.rusa/started" ] && [ ! -e "$job/.rusa/submitting" ]; }} || continue
    rm -rf "$job" 2>/dev/null || {{ chmod -R u+rwX "$job"; rm -rf "$job"; }} || refuse workdir
    say between
done
! is_occupied || say occupied
"""


def check(place: Place) -> str:
    script = """
say workdir
enter "$workdir" && mkdir .rusa-check.$$ && rmdir .rusa-check.$$ && say writable
for tool in awk cat $checksum date find grep head mv sed sleep tail tar touch tr uname wc; do
    command -v $tool >/dev/null || say missing $tool
done
"""
    if place.setup:
        trial = quote('RUSA_SETUP=$1; set --; eval "$RUSA_SETUP" && echo rusa-prepared')
        # In a folder of its own, as a job's setup is.
        script += f"""say setup
mkdir .rusa-check.$$ 2>/dev/null && trial=$PWD/.rusa-check.$$ && cd "$trial" || trial=
in_login_shell {trial} {quote(place.setup)}
cd / && [ -z "$trial" ] || rm -rf "$trial"
"""
    return script
