"""The files that all jobs share, sent as one archive to a folder named after their content."""

import hashlib
import io
import os
import secrets
import tarfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from shlex import quote
from typing import IO

from adapters.errors import Refused
from adapters.folder.scripts import checked_path
from adapters.quoting import encode

# The archive's last member is the list that uploads.sh describes: tar does not always notice an input cut short.
_LIST = ".rusa"


class _Digesting(io.RawIOBase):
    """A stream that hashes what is written to it, and passes it on to `copy` if there is one."""

    def __init__(self, copy: IO[bytes] | None) -> None:
        self.digest = hashlib.sha256()
        self._copy = copy

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.digest.update(data)
        return self._copy.write(data) if self._copy else len(data)


def pack(files: Mapping[str, Path], into: IO[bytes] | None = None) -> str:
    """Return the folder's name. The archive holds no times or owners, so equal content gives an equal name."""
    output = _Digesting(into)
    try:
        with tarfile.open(fileobj=output, mode="w|", format=tarfile.GNU_FORMAT, bufsize=1 << 16) as archive:
            added = [_add(archive, inside, source) for inside, source in members(files)]
            text, last = _list_of(added), tarfile.TarInfo(_LIST)
            last.size = len(text)
            archive.addfile(last, io.BytesIO(text))
    except OSError as error:
        raise Refused(f"Cannot upload {error.filename or 'the files'}: {error.strerror or error}.") from None
    return f"uploads-{output.digest.hexdigest()[:20]}"


def members(files: Mapping[str, Path]) -> Iterator[tuple[PurePosixPath, Path]]:
    """Each file and folder that is sent: its place there, and its source here."""
    for name in sorted(files):
        yield from _walk(checked_path(name), Path(files[name]), ())


def _walk(inside: PurePosixPath, source: Path, above: tuple[Path, ...]) -> Iterator[tuple[PurePosixPath, Path]]:
    """Links are followed, except back into a folder above."""
    if not source.is_dir():
        if not above or source.is_file():
            yield inside, source
    elif (real := source.resolve()) not in above:
        yield inside, source
        for child in sorted(source.iterdir()):
            yield from _walk(inside / child.name, child, (*above, real))


def _add(archive: tarfile.TarFile, inside: PurePosixPath, source: Path) -> tarfile.TarInfo:
    member = tarfile.TarInfo(str(inside))
    if source.is_dir():
        member.type, member.mode = tarfile.DIRTYPE, 0o755
        archive.addfile(member)
        return member
    with source.open("rb") as content:
        status = os.fstat(content.fileno())
        # What is private here stays private there.
        member.size, member.mode = status.st_size, status.st_mode & 0o755 | 0o600
        archive.addfile(member, content)
    return member


def _list_of(added: Sequence[tarfile.TarInfo]) -> bytes:
    lines = [
        f"has {number} {'-d' if member.isdir() else '-s' if member.size else '-f'} {quote('./' + member.name)}"
        for number, member in enumerate(added, start=1)
        if "__pycache__" not in member.name.split("/")  # Python rewrites these
    ]
    return encode("\n".join([*lines, "listed=yes\n"]))


def find_script(folder: str) -> str:
    """Says `folder`, with its absolute path, if it is there and whole."""
    return f"""enter "$workdir" || refuse workdir
! is_whole "$PWD/{folder}" || {{ say folder; printf %s "$PWD/{folder}"; }}"""


def verify_script(path: str) -> str:
    return f"! is_whole {quote(path)} || say whole"


def unpack_script(folder: str, size: int) -> str:
    """All the input is read whatever fails, so that the sender is never left waiting."""
    draft = f".{folder}.{secrets.token_hex(4)}"
    # A moment ago, so that any later write shows, however coarse the host's times of change are.
    stamp = time.strftime("%Y%m%d%H%M", time.gmtime(time.time() - 120))
    return f"""
head -c {size} | {{
    enter "$workdir" && mkdir {draft} && (
        cd {draft} && tar -xmof - && mv {_LIST} ../{draft}.list && [ "$(tail -n 1 ../{draft}.list)" = listed=yes ] &&
        say between && find . -type f -exec $checksum {{}} + >../{draft}.sums && say between &&
        TZ=UTC0 touch -t {stamp} ../{draft}.list && find . -type f -exec touch -r ../{draft}.list {{}} +
    ) && install_upload "$PWD/{draft}" "$PWD/{folder}"
    rm -rf "$workdir/{draft}" "$workdir/{draft}.list" "$workdir/{draft}.sums" "$workdir/{folder}/{draft}"
    cat >/dev/null
}}
enter "$workdir" && is_whole "$PWD/{folder}" || refuse workdir
say folder; printf %s "$PWD/{folder}"
"""
