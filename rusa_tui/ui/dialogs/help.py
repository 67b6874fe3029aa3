"""The `?` page."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from rusa_tui.ui.dialogs.pager import Pager
from rusa_tui.ui.style import KEY, STRONG, plain
from rusa_tui.ui.widgets.keys import explained, key_names


class Help(Pager):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark", "close")]

    def __init__(self, groups: Mapping[str, Iterable[BindingType]], marks: str = "") -> None:
        """`marks` explains the pane's symbols."""
        lines: list[Text] = []
        for title, bindings in groups.items():
            lines.append(plain(title, STRONG))
            for binding in explained(bindings):
                lines.append(Text.assemble((f" {' '.join(key_names(binding)):<12} ", KEY), binding.tooltip))
            lines += [*map(plain, marks.splitlines()), Text()]
            marks = ""
        super().__init__("Keys", lines[:-1])
