"""Any text or bytes, written so that `sh` takes them literally."""

import re
from shlex import quote

# Where printf is no builtin, its argument must stay under the system's limit.
_CHUNK = 16_000
_NOT_PLAIN = re.compile(rb"[^ -~\n]|['\\%]|^-")


def write_bytes(path: str, data: bytes) -> str:
    """A command that replaces the file in one step. It is plain ASCII, so no locale can misread it."""
    chunks = (data[start : start + _CHUNK] for start in range(0, len(data) or 1, _CHUNK))
    escaped = (_NOT_PLAIN.sub(lambda match: b"\\%03o" % match[0][0], chunk).decode() for chunk in chunks)
    prints = " && ".join(f"printf '{text}'" for text in escaped)
    return f"{{ {prints}; }} >.rusa/part.$$ && mv -f .rusa/part.$$ {quote('./' + path)}"


def from_home(path: str) -> str:
    """A word for a path that may start with ~ or ~user, or be relative to the home folder."""
    if home := re.match(r"(~[A-Za-z0-9._-]*)(?:/|\Z)", path):
        return f"{home[1]}/{quote(path[home.end() :])}"
    return quote(path) if path.startswith("/") else f"~/{quote(path)}"


def assign(**values: object) -> str:
    return "".join(f"{name}={quote('' if value is None else str(value))}\n" for name, value in values.items())


def encode(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
