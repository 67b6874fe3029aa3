"""A container whose children are placed by a function of its size and of what there is to show."""

from collections.abc import Mapping, Sequence

from textual.geometry import NULL_OFFSET, NULL_SPACING, Region, Size
from textual.layout import Layout, WidgetPlacement
from textual.widget import Widget

Places = Mapping[Widget, Region]


class Tiles(Widget):
    """Subclasses write `place`, and call `retile` whenever its answer may have changed."""

    def __init__(self) -> None:
        super().__init__()
        self._tiling = _Tiling()

    @property
    def layout(self) -> Layout:
        return self._tiling

    def place(self, area: Region) -> Places:
        """A child that is left out is not shown."""
        raise NotImplementedError

    def retile(self) -> list[Widget]:
        """Place the children again, and return those that are shown from now on."""
        places = self.place(self._tiling.area) if self._tiling.area else {}
        if places != self._tiling.places:
            self._clear_arrangement_cache()  # Textual keeps it for as long as the size and the children stay
            self.refresh(layout=True, repaint=False)
        return [child for child, region in places.items() if region]


class _Tiling(Layout):
    def __init__(self) -> None:
        self.area = Region()
        self.places: Places = {}

    def arrange(self, parent: Widget, children: list[Widget], size: Size, greedy: bool = True) -> list[WidgetPlacement]:
        assert isinstance(parent, Tiles)
        self.area = size.region
        self.places = parent.place(self.area)
        shown = [(child, self.places[child]) for child in children if self.places.get(child)]
        return [WidgetPlacement(region, NULL_OFFSET, NULL_SPACING, child) for child, region in shown]


def rows(area: Region, *heights: int | None) -> list[Region]:
    """Cut the area into rows, from the top. Those whose height is None share what the others leave."""
    return [Region(area.x, area.y + start, area.width, length) for start, length in _spans(area.height, heights)]


def columns(area: Region, *widths: int | None) -> list[Region]:
    return [Region(area.x + start, area.y, length, area.height) for start, length in _spans(area.width, widths)]


def _spans(total: int, lengths: Sequence[int | None]) -> list[tuple[int, int]]:
    spare, sharers = max(0, total - sum(filter(None, lengths))), lengths.count(None)
    spans, start = [], 0
    for length in lengths:
        if length is None:
            length = -(-spare // sharers)
            spare, sharers = spare - length, sharers - 1
        length = max(0, min(length, total - start))
        spans.append((start, length))
        start += length
    return spans
