"""How a login reaches the operator."""

from typing import Protocol


class Prompter(Protocol):
    """Puts a login's questions to the operator.

    None means that nobody can be asked. The wait for an answer counts against no deadline.
    """

    async def secret(self, host: str, prompt: str) -> str | None:
        """A passphrase, password or one-time code. It is used once and never stored."""

    async def trust(self, host: str, question: str) -> bool | None:
        """Whether to accept an unknown host key, whose type and fingerprint the question shows."""
