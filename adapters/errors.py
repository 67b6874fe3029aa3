"""The ways in which a call to a host fails."""


class HostError(Exception):
    """The message says what happened and what to do, in one or two lines."""


class Unreachable(HostError):
    """No sure answer: the link is down, a deadline passed or the scheduler is silent. The call may be repeated."""


class NeedsOperator(Unreachable):
    """A secret or a decision on a host key is needed, and nobody answered."""


class Refused(HostError):
    """A sure no, which the operator must fix. A refused launch has not started its job, and may be repeated."""


def gist(said: bytes | str, lines: int = 2) -> str:
    """The end of what a program said, as one short printable line."""
    text = said.decode(errors="replace") if isinstance(said, bytes) else said
    last = [line for line in text[-4000:].splitlines() if line.strip()][-lines:]
    printable = "".join(letter if letter.isprintable() else " " for letter in " ".join(last))
    return " ".join(printable.split())[:300].rstrip(".")
