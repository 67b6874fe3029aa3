"""Keys are declared once, as bindings. The footer, the help, the palette and the manual are made from them."""

from collections.abc import Iterable
from typing import Any

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.keys import key_to_character

from rusa_tui.ui.style import KEY, joined, plain

_ARROWS = {"up": "↑", "down": "↓", "left": "←", "right": "→"}
_NAMES = _ARROWS | {"escape": "esc", "delete": "del", "slash": "/", "tab": "tab", "space": "space", "enter": "enter"}


def key(keys: str, action: str, meaning: str, label: str = "", **options: Any) -> Binding:
    """`meaning` stands in the help. With a `label`, the key stands in the footer too."""
    return Binding(keys, action, label, show=bool(label), tooltip=meaning, **options)


def key_names(binding: Binding) -> list[str]:
    if binding.key_display:
        return [binding.key_display]
    return list(map(key_name, binding.key.split(",")))


def key_name(name: str) -> str:
    return _NAMES.get(name) or key_to_character(name) or name


def keys_of(bindings: Iterable[BindingType]) -> set[str]:
    return {name for binding in bindings if isinstance(binding, Binding) for name in binding.key.split(",")}


def explained(bindings: Iterable[BindingType]) -> list[Binding]:
    return [binding for binding in bindings if isinstance(binding, Binding) and binding.tooltip]


def hint(name: str, label: str) -> Text:
    return Text.assemble(plain(name, KEY), " ", plain(label))


def footer(bindings: Iterable[BindingType], width: int, keep: int = 0) -> Text:
    """As many keys as fit, in their order. The last `keep` are always there."""
    hints = [hint(key_names(binding)[0], binding.description) for binding in explained(bindings) if binding.show]
    excess = joined(hints).cell_len - width
    while len(hints) > keep and excess > 0:
        excess -= hints.pop(-keep - 1).cell_len + 2
    return joined(hints)
