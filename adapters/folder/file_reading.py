"""Parts of a job's files."""

from collections.abc import Mapping, Sequence
from shlex import quote

from adapters.errors import Unreachable
from adapters.folder.scripts import checked_name
from adapters.requests_and_reports import Piece, Slice
from adapters.shells.session import Reply

MISSING = 3
# A missing workdir means missing files, but one that cannot be entered says nothing of them.
_ENTER_WORKDIR = 'if [ -d "$workdir" ]; then cd "$workdir" || exit 1; else cd /dev; fi'


def _path(name: str, file: str) -> str:
    return quote(file if file.startswith("/") else f"{checked_name(name)}/{file}")


def _piece(key: object, name: str, part: Slice) -> str:
    return f"piece {key} {_path(name, part.file)} {part.start} {max(0, part.size)}"


def read_script(name: str, slices: Sequence[Slice]) -> str:
    return "\n".join([_ENTER_WORKDIR, *(_piece(index, name, part) for index, part in enumerate(slices))])


def follow_script(slices: Mapping[str, Slice]) -> str:
    """One `wc` measures all the logs, so that only those that have grown cost a process."""
    plain = {name: part for name, part in slices.items() if not part.file.startswith("/") and part.file.isprintable()}
    lines = [_piece(name, name, part) for name, part in slices.items() if name not in plain]
    if plain:
        paths = " ".join(_path(name, part.file) for name, part in plain.items())
        cases = "\n".join(f'{name}) {_piece(name, name, part)} "$bytes" ;;' for name, part in plain.items())
        lines.append(
            f"wc -c {paths} 2>/dev/null | while read -r bytes path; do case ${{path%%/*}} in\n{cases}\nesac; done"
        )
    return "\n".join(lines)


def download_script(name: str, file: str) -> str:
    path = _path(name, file)
    return f"{_ENTER_WORKDIR}\n[ -f {path} ] && [ -r {path} ] || exit {MISSING}\ncat {path} 2>/dev/null"


def parse(reply: Reply, whole: bool = False) -> dict[str, Piece]:
    found = {}
    for section in reply.all("piece"):
        key, start, size, total = section.detail.split()
        if whole and len(section.body) != int(size):
            raise Unreachable("A job's file changed or failed while it was being read.")
        found[key] = Piece(section.body, int(start), int(total))
    return found
