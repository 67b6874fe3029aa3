"""Parameter spaces written for other tuners: irace's, and both forms of PCS."""

import re
from pathlib import Path

from rusa_tui.exchange.spaces.draft import Draft, split_lines
from rusa_tui.exchange.spaces.irace import read_irace
from rusa_tui.exchange.spaces.pcs import read_pcs
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.text import read_text

_IRACE_START = re.compile(r"""[^\s"']+\s+["']""")


def read_space(source: Path) -> Draft:
    """The content decides the format, since both go by many file names."""
    lines = split_lines(read_text(source, limits.EXPERIMENT_FILE_BYTES))
    irace = sum(bool(_IRACE_START.match(line.text)) for line in lines)
    pcs = sum("[" in line.text[1:] and not _IRACE_START.match(line.text) for line in lines)
    try:
        draft = read_irace(lines) if irace > pcs else read_pcs(lines)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not draft.parameters:
        cause = f" ({draft.notes[0]})" if irace + pcs and draft.notes else ""
        raise InputError(f"{source}: holds no parameter that can be read{cause}. Give an irace or a PCS file.")
    return draft
