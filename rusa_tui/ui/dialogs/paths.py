"""Asking for a path, with Tab to complete it."""

import os
from collections.abc import Callable
from pathlib import Path

from rusa_tui.formats.errors import InputError
from rusa_tui.formats.wording import common_start
from rusa_tui.ui.dialogs.form import Field, Form, Texts
from rusa_tui.ui.style import QUIET, plain
from rusa_tui.ui.widgets.fields import LineField


class PathForm(Form):
    def __init__(
        self,
        heading: str,
        label: str,
        hint: str,
        value: str,
        folder: Path,
        *,
        verb: str,
        check: Callable[[Path], object] = lambda path: None,
    ) -> None:
        """A relative path starts at `folder`. The answer is in `path`."""
        super().__init__(heading, [Field(label, f"{hint} Tab completes.", value)], self._take, verb=verb)
        self.path = self._folder = folder
        self._check = check

    def action_step(self, direction: int) -> None:
        field = self.query_one(LineField)
        above, slash, begun = field.value.rpartition("/")
        try:
            entries = list(os.scandir(self._resolve(above + slash)))
        except (OSError, InputError):
            entries = []
        names = sorted(
            entry.name + ("/" if os.path.isdir(entry) else "")  # noqa: PTH112
            for entry in entries
            if entry.name.startswith(begun) and (begun or not entry.name.startswith("."))
        )
        if names:
            field.value = above + slash + common_start(names)
        field.action_end()
        self._hint.show(plain("  ".join(names[:60]) or "Nothing there begins like that.", QUIET))

    def _take(self, texts: Texts) -> None:
        (text,) = texts.values()
        if not text.strip():
            raise InputError("Type a name.")
        self.path = self._resolve(text.strip())
        try:
            self.path.exists()
        except OSError as error:
            raise InputError(f"That path cannot be used ({error.strerror}). Choose another.") from None
        self._check(self.path)

    def _resolve(self, text: str) -> Path:
        try:
            return self._folder / Path(text).expanduser()
        except RuntimeError:
            raise InputError(f"{text} starts in the home of an unknown user. Write the path in full.") from None
