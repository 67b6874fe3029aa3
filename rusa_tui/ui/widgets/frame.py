"""A panel's border with its title. It is drawn with the panel's lines, as Textual's own repaints the whole panel."""

from dataclasses import dataclass, field

from rich.text import Text

from rusa_tui.ui.style import ACCENT, QUIET, STRONG, plain


@dataclass(frozen=True)
class Frame:
    title: Text | str
    aside: Text = field(default_factory=Text)  # at the top, to the right
    note: Text = field(default_factory=Text)  # at the bottom, to the left
    position: Text = field(default_factory=Text)  # at the bottom, to the right
    summary: Text = field(default_factory=Text)  # in place of the lines, where the panel is folded to one
    style: str = QUIET

    def top(self, width: int) -> Text:
        return self._edge("╭╮", self._title, self.aside, width)

    def bottom(self, width: int) -> Text:
        return self._edge("╰╯", self.note, self.position, width)

    def folded(self, width: int) -> Text:
        return self._edge(
            "──", Text.assemble(self._title, " " * (12 - self._title.cell_len), self.summary), Text(), width
        )

    @property
    def _title(self) -> Text:
        if isinstance(self.title, Text):
            return self.title
        return plain(self.title, f"{STRONG} {ACCENT}" if self.style == ACCENT else STRONG)

    def _edge(self, corners: str, left: Text, right: Text, width: int) -> Text:
        room = width - 4
        if left.cell_len + 2 > room:
            left = left.copy()
            left.truncate(max(0, room - 2), overflow="ellipsis")
        left, right = (Text.assemble(" ", part, " ") if part else part for part in (left, right))
        right = right if left.cell_len + right.cell_len <= room else Text()
        fill = "─" * (room - left.cell_len - right.cell_len)
        return Text.assemble(
            (f"{corners[0]}─", self.style), left, (fill, self.style), right, (f"─{corners[1]}", self.style)
        )
