"""A file in a job's folder as text, a window at a time, so that memory stays flat however large it is."""

import codecs
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass

from adapters.machine import Machine
from adapters.orders import Piece, Slice
from rusa_tui.driver.output.parsing import clean
from rusa_tui.formats.text import decode, detect_encoding

WINDOW = 1 << 20
_HEAD = 256  # enough to see a byte-order mark, or UTF-16 without one
_OVERLAP = 1 << 14  # a match of up to this many bytes is whole in some window


@dataclass(frozen=True)
class JobText:
    machine: Machine
    folder: str
    file: str
    head: bytes
    last: Piece

    @property
    def tail(self) -> str:
        return self._text(self.last)

    async def windows(self) -> AsyncIterator[str]:
        """From the end backwards, each of whole lines."""
        piece: Piece | None = self.last
        yield self.tail
        while piece and piece.start > 0:
            end = piece.start + min(_OVERLAP, len(piece.data))
            start = max(0, end - WINDOW)
            [piece] = await self.machine.read(self.folder, [Slice(self.file, start, end - start)])
            if piece:
                yield self._text(piece).rpartition("\n")[0]

    def _text(self, piece: Piece) -> str:
        wide = wide_encoding(self.head)
        text = clean(decode(piece.data[piece.start % 2 if wide else 0 :], wide))
        return text.partition("\n")[2] or text if piece.start else text  # the first line may be cut


async def open_texts(machine: Machine, folder: str, files: Iterable[str], size: int = WINDOW) -> dict[str, JobText]:
    """Those of the files that exist, in one round trip."""
    names = list(dict.fromkeys(files))
    pieces = await machine.read(
        folder, [s for name in names for s in (Slice(name, 0, _HEAD), Slice(name, -size, size))]
    )
    return {
        name: JobText(machine, folder, name, head.data, last)
        for name, head, last in zip(names, pieces[::2], pieces[1::2], strict=True)
        if head and last
    }


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 with its byte order, which a later part of the file no longer shows; None for the encodings of bytes."""
    encoding = detect_encoding(head)
    if encoding == "utf-16":
        return "utf-16-be" if head.startswith(codecs.BOM_UTF16_BE) else "utf-16-le"
    return encoding if encoding.startswith("utf-16") else None
