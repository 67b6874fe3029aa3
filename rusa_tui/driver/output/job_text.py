"""A file in a job's folder as text, a window at a time, so that memory stays flat however large it is."""

import codecs
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from functools import cached_property

from adapters.machine import Machine
from adapters.requests_and_reports import Piece, Slice
from rusa_tui.driver.output.parsing import clean
from rusa_tui.formats.text import decode, detect_encoding

WINDOW = 1 << 20
BANNER = 1 << 15  # a solver's name is looked for in so many bytes at the start
_HEAD = 256  # enough to see a byte-order mark, or UTF-16 without one
_OVERLAP = 1 << 14  # a match of up to this many bytes is whole in some window
_BLOCK = 512  # an output buffer is flushed in multiples of this


@dataclass(frozen=True)
class JobText:
    machine: Machine
    folder: str
    file: str
    head: bytes
    last: Piece
    stopped: bool = False  # the job was cut off, perhaps with half a line still in its buffer

    @cached_property
    def tail(self) -> str:
        text = text_of(self.last, self.head)
        is_cut = self.stopped and self.last.total % _BLOCK == 0
        return text.rpartition("\n")[0] if is_cut else text

    @property
    def opening(self) -> str:
        """The start of the file, unless the tail holds it."""
        return opening_of(self.last, self.head)

    async def windows(self) -> AsyncIterator[str]:
        """From the end backwards, each of whole lines."""
        piece: Piece | None = self.last
        yield self.tail
        while piece and piece.start > 0:
            [piece] = await self.machine.read(self.folder, [Slice(self.file, *span_before(piece))])
            if piece:
                yield whole_lines(text_of(piece, self.head))


def text_of(piece: Piece, head: bytes) -> str:
    wide = wide_encoding(head)
    text = clean(decode(piece.data[piece.start % 2 if wide else 0 :], wide))
    return text.partition("\n")[2] or text if piece.start else text  # the first line may be cut


def opening_of(last: Piece, head: bytes) -> str:
    return text_of(Piece(start=0, total=last.total, data=head), head) if last.start else ""


def span_before(piece: Piece) -> tuple[int, int]:
    """The start and the size of the window before this one."""
    end = piece.start + min(_OVERLAP, len(piece.data))
    return max(0, end - WINDOW), min(end, WINDOW)


def whole_lines(text: str) -> str:
    """Without the cut line at the end, which the later window had whole, unless it is too long for that."""
    lines, _, cut = text.rpartition("\n")
    return text if len(cut) >= _OVERLAP // 4 else lines


async def open_texts(
    machine: Machine,
    folder: str,
    files: Iterable[str],
    size: int = WINDOW,
    *,
    head_size: int = _HEAD,
    stopped: bool = False,
) -> dict[str, JobText]:
    """Those of the files that exist, in one round trip."""
    names = list(dict.fromkeys(files))
    pieces = await machine.read(
        folder, [s for name in names for s in (Slice(name, 0, head_size), Slice(name, -size, size))]
    )
    return {
        name: JobText(machine, folder, name, head.data, last, stopped)
        for name, head, last in zip(names, pieces[::2], pieces[1::2], strict=True)
        if head and last
    }


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 with its byte order, which a later part of the file no longer shows; None for the encodings of bytes."""
    encoding = detect_encoding(head[:_HEAD])
    if encoding == "utf-16":
        return "utf-16-be" if head.startswith(codecs.BOM_UTF16_BE) else "utf-16-le"
    return encoding if encoding.startswith("utf-16") else None
