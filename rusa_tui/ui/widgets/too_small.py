"""What stands in place of a screen that does not fit the terminal."""

from rich.text import Text
from textual.geometry import Size

from rusa_tui.ui.style import STRONG, plain, wrapped
from rusa_tui.ui.widgets.lines import Lines

_LEAST = Size(60, 16)


class TooSmall(Lines):
    @staticmethod
    def fits(size: Size) -> bool:
        return size.width >= _LEAST.width and size.height >= _LEAST.height

    def draw(self, width: int, height: int) -> list[Text]:
        lines = [
            plain(f"The terminal is too small: {width}x{height}.", STRONG),
            plain(f"Make it at least {_LEAST.width}x{_LEAST.height}. A run goes on meanwhile, and q quits."),
        ]
        lines = wrapped(lines, width)
        centred = [Text(" " * ((width - line.cell_len) // 2)) + line for line in lines]
        return [Text()] * ((height - len(lines)) // 2) + centred
