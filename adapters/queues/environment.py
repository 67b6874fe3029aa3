"""Running a queue's commands as if they were typed by hand, after the user's profile and the host's `setup`."""

from collections.abc import Iterable
from shlex import quote

_ADOPTED = ("LD_LIBRARY_PATH", "(SBATCH|SLURM|SGE|PBS|LSF|LSB|EGO)_[A-Za-z0-9_]*")
# These would make sbatch wait for the job or submit many, squeue hide jobs, and scancel ask questions.
_DROPPED = "SBATCH_WAIT|SBATCH_ARRAY_INX|(SQUEUE|SCANCEL)_[A-Z_]*"

# The variables are printed before the setup too, since it may end the shell or take too long.
_PROBE = """PATH=$PATH:$RUSA_PATH rusa_setup=$RUSA_SETUP; unset RUSA_SETUP; cd "$RUSA_FOLDER"
echo; echo rusa-variables; env
[ -n "$rusa_setup" ] || exit 0
{ eval "$rusa_setup"; } >/dev/null 2>&1
echo rusa-variables; env"""

_FUNCTIONS = r"""
read_login_variables() (
    case $SHELL in */bash | */zsh | */ksh) login=$SHELL ;; *) login=$(command -v bash) || login=sh ;; esac
    # A setup may write files, and expects a folder of its own.
    folder=${TMPDIR:-/tmp}/rusa-setup.$$
    if [ -n "$1" ] && mkdir -m 700 "$folder"; then trap 'rm -rf "$folder"' EXIT; else folder=/; fi
    export RUSA_PATH="$PATH" RUSA_FOLDER="$folder" RUSA_SETUP="$1"
    bounded "$login" -l -c "$probe" |
        awk '$0 == "rusa-variables" { text = ""; next } { text = text $0 "\n" } END { printf "%s", text }'
)

# Sets $queue_path, on which the folders that the login puts first come first, and $queue_variables.
adopt_login() {
    variables=$(read_login_variables "$1" 2>/dev/null)
    queue_variables=$(printf '%s\n' "$variables" | grep -E "^($adopted)=" | grep -E -v "^($dropped)=")
    login_path=$(printf '%s\n' "$variables" | sed -n 's/^PATH=//p' | tail -n 1)
    rest=$login_path: queue_path=
    while [ -n "$rest" ]; do
        case :$PATH: in *:"${rest%%:*}":*) break ;; esac
        [ -z "${rest%%:*}" ] || queue_path=$queue_path${rest%%:*}:
        rest=${rest#*:}
    done
    queue_path=$queue_path$PATH${login_path:+:$login_path}
    unset rusa_none $(env | grep -E "^($dropped)=" | sed 's/=.*//')
}

queue_program() (PATH=$queue_path; command -v "$1")

# queue_command PROGRAM ARGUMENT...: a job inherits this PATH, so the session's own folders stay first on it.
queue_command() (
    program=$(queue_program "$1") || { echo "$1: not found" >&2; exit 127; }
    shift
    set -f
    IFS='
'
    for variable in $queue_variables; do export "$variable"; done
    PATH=$PATH${login_path:+:$login_path}
    bounded "$program" "$@"
)

queue_variable() { printf '%s\n' "$queue_variables" | sed -n "s/^$1=//p"; }
"""


def login_definitions(setup: str | None, names: Iterable[str] = ()) -> str:
    """Defines `queue_command`, which gives a program the schedulers' variables, and those that are named."""
    adopted = "|".join([*_ADOPTED, *names])
    values = f"probe={quote(_PROBE)} adopted={quote(adopted)} dropped={quote(_DROPPED)}"
    return f"\n{values}\n{_FUNCTIONS}\nadopt_login {quote(setup or '')}\n"
