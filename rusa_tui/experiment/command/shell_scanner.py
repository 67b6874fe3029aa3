"""Following a shell command's quotes, to know how a value must be written at a given point."""

import re

from rusa_tui.formats.errors import InputError, quoted

_HERE_DOCUMENT = re.compile(r"""<<-?[ \t]*(['"\\]?)([\w.-]+)['"]?""")


class ShellScanner:
    """Reads a command piece by piece, and knows which quote, bracket or here-document is open."""

    def __init__(self) -> None:
        self._open: list[str] = []  # innermost last: a quote, a bracket, a backtick or a comment's #
        self._escaped = False
        self._previous = " "
        self._documents: list[tuple[str, bool]] = []  # each here-document's end mark, and whether it is quoted
        self._in_document = False
        self._line = ""

    def refer_to(self, variable: str, value: str) -> str:
        """Text that gives `value`, which the variable holds, within one word at this point."""
        reference = f"${{{variable}}}"
        if self._in_document:
            end, is_quoted = self._documents[0]
            if is_quoted and ("\n" in value or value.strip() == end):
                raise InputError(f"{quoted(value)} would end the command's here-document. Use a template instead.")
            return value if is_quoted else reference
        if self._inside == "'":
            return f"'\"{reference}\"'"
        if self._inside == '"':
            return f"\\{reference}" if self._escaped else reference
        return f'\n"{reference}"' if self._escaped else f'"{reference}"'

    def read(self, text: str) -> None:
        for index, character in enumerate(text):
            if self._in_document:
                self._read_document(character)
            elif self._escaped:
                self._escaped = False
            else:
                if self._inside not in ("'", '"', "#") and (start := _HERE_DOCUMENT.match(text, index)):
                    self._documents += [] if start[2].isdigit() else [(start[2], bool(start[1]))]
                self._read_code(character)
            self._previous = character

    @property
    def _inside(self) -> str:
        return self._open[-1] if self._open else ""

    def _read_document(self, character: str) -> None:
        if character != "\n":
            self._line += character
            return
        if self._line.lstrip("\t") == self._documents[0][0]:
            del self._documents[0]
            self._in_document = bool(self._documents)
        self._line = ""

    def _read_code(self, character: str) -> None:
        inside = self._inside
        if character == {"(": ")", "#": "\n"}.get(inside, inside):
            self._open.pop()
        elif inside in ("'", "#"):
            return
        elif character == "\\":
            self._escaped = True
        elif inside == '"':
            if character == "`" or self._previous + character == "$(":
                self._open.append(character)
        elif character in "'\"`(" or (character == "#" and self._previous in " \t\n;&|("):
            self._open.append(character)
        if character == "\n" and self._documents and self._inside != '"':
            self._in_document = True
