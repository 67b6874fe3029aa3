"""A shell line cut into commands and words, each of which knows where it stands, so that the rest stays as typed."""

import re
from dataclasses import dataclass, field

from rusa_tui.formats.errors import InputError, quoted

_BLANK = re.compile(r"(?:[ \t]|\\\n)+|#[^\n]*")
_REDIRECTION = re.compile(r"\d?(?:[<>]&[\d-]|<<-?|>>|>\||[<>])|&>>?")
_SEPARATOR = re.compile(r"&&|\|[|&]|[;&|()\n]")
_ESCAPED_IN_QUOTES = re.compile(r'\\([$`"\\])|\\\n')
_CLOSERS = {"(": ")", "{": "}", '"': '"', "`": "`"}


@dataclass(frozen=True)
class Word:
    """One word of a command."""

    start: int
    end: int
    raw: str  # as typed
    text: str  # without its quotes
    expands: bool  # it holds a variable or a command, so `text` is not what the program gets


@dataclass(frozen=True)
class Redirection:
    start: int
    sign: str
    target: Word


@dataclass
class Command:
    """One program with its words, between separators such as `|` and `&&`."""

    after: str = ""  # the separator before it
    words: list[Word] = field(default_factory=list)
    redirections: list[Redirection] = field(default_factory=list)


def split_commands(line: str) -> list[Command]:
    commands, position = [Command()], 0
    while position < len(line):
        if blank := _BLANK.match(line, position):
            position = blank.end()
        elif sign := _REDIRECTION.match(line, position):
            if "<<" in sign[0]:
                break  # what follows is a document, not words
            position = sign.end()
            if "&" not in sign[0][1:]:
                target = _word(line, len(line) - len(line[position:].lstrip(" \t")))
                commands[-1].redirections.append(Redirection(sign.start(), sign[0], target))
                position = target.end
        elif separator := _SEPARATOR.match(line, position):
            commands.append(Command(separator[0].replace("|&", "|")))
            position = separator.end()
        else:
            commands[-1].words.append(word := _word(line, position))
            position = word.end
    return [command for command in commands if command.words]


def _word(line: str, start: int) -> Word:
    position, text, expands = start, "", line.startswith("~", start)
    while position < len(line) and line[position] not in " \t\n;&|()<>":
        end = _piece_end(line, position)
        piece = line[position:end]
        if piece[0] == "'":
            text += piece[1:-1]
        elif piece[0] == '"':
            text += _ESCAPED_IN_QUOTES.sub(lambda match: match[1] or "", piece[1:-1])
            expands |= bool(re.search("[$`]", _ESCAPED_IN_QUOTES.sub("", piece)))
        elif piece[0] == "\\":
            text += piece[1:].strip("\n")
        else:
            text += piece
            expands |= piece[0] in "$`"
        position = end
    return Word(start, position, line[start:position], text, expands)


def _piece_end(line: str, start: int) -> int:
    """The end of the quoted text, substitution, escape or plain character at `start`."""
    closers: list[str] = []
    position = start
    while position < len(line):
        character, inside = line[position], closers[-1] if closers else ""
        position += 1
        if character == inside:
            closers.pop()
        elif inside == "'":
            continue
        elif character == "\\":
            position += 1
        elif character == "$" and line[position : position + 1] in ("(", "{"):
            closers.append(_CLOSERS[line[position]])
            position += 1
        elif character in '"`' or (character == "(" and inside == ")"):
            closers.append(_CLOSERS[character])
        elif character == "'" and inside != '"':
            closers.append("'")
        if not closers:
            return min(position, len(line))
    raise InputError(f"The line never closes the quote or bracket at {quoted(line[start:])}. Paste the whole line.")
