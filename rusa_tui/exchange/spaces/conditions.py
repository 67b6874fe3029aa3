"""Another tuner's condition, already in our syntax, rewritten so that it also keeps its meaning.

In R a comparison with an inactive parameter is NA, and so is its negation, which does not hold. Ours is false, and
its negation would hold. So `not` moves inwards until it turns the comparison round: `!(a == 1)` is `a != 1`.
"""

from rusa_tui.exchange.spaces.draft import Draft, Line
from rusa_tui.experiment.expressions import ORDERINGS, Node, parse_expression, same, spell_name
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import Space
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import Value, format_value

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<", "and": "or", "or": "and"}


def rewrite(draft: Draft, line: Line, text: str) -> str:
    """An expression that the experiment file will accept; else an InputError."""
    parsed = parse_expression(text)
    if unknown := [name for name in parsed.names if name not in draft.parameters]:
        raise InputError(f"there is no parameter {quoted(unknown[0])}")
    rewritten = parse_expression(_Writer(draft, line).condition(parsed.tree, negated=False))
    Space([draft.parameters[name] for name in rewritten.names], [rewritten])
    return rewritten.text


def spell_value(value: Value) -> str:
    if not isinstance(value, str):
        return format_value(value)
    if "'" in value and '"' in value:
        raise InputError(f"{quoted(value)} holds both kinds of quote")
    return f'"{value}"' if "'" in value else f"'{value}'"


class _Writer:
    """Spells a parsed condition, moving `not` inwards and checking values against the draft's choices."""

    def __init__(self, draft: Draft, line: Line) -> None:
        self.draft, self.line = draft, line

    def condition(self, node: Node, negated: bool, within: str = "") -> str:
        if node.kind == "not":
            return self.condition(node.parts[0], not negated, within)
        kind = _OPPOSITE.get(node.kind, node.kind) if negated else node.kind
        if kind in ("and", "or"):
            text = f" {kind} ".join(self.condition(part, negated, kind) for part in node.parts)
            return f"({text})" if within not in ("", kind) else text
        if kind in _OPPOSITE:
            return self._comparison(kind, *node.parts)
        if kind == "in":  # false, not NA, for an inactive parameter in R too
            text = self._membership(node.parts[0], node.parts[1:])
            return f"not ({text})" if negated else text
        if kind == "value" and isinstance(node.value, bool):
            return spell_value(node.value != negated)
        raise InputError("it is not a comparison")

    def _comparison(self, sign: str, left: Node, right: Node) -> str:
        parameter = self._choice(left)
        if parameter and (value := _literal(right)) is not None:
            chosen = self._choice_spelled(parameter, value)
            if sign in ORDERINGS and parameter.name in self.draft.ordinal and chosen is not None:
                place = parameter.choices.index(chosen)
                kept = [choice for index, choice in enumerate(parameter.choices) if ORDERINGS[sign](index, place)]
                return _spell_membership(parameter.name, kept)
            if sign not in ORDERINGS and chosen is None:
                self._note_never(parameter, value)
                return _spell_membership(parameter.name, list(parameter.choices) if sign == "!=" else [])
            if chosen is not None:
                right = Node("value", value=chosen)
        return f"{self._term(left)} {sign} {self._term(right)}"

    def _membership(self, left: Node, items: tuple[Node, ...]) -> str:
        parameter = self._choice(left)
        values = [value for item in items if (value := _literal(item)) is not None]
        if parameter is None or len(values) < len(items):
            return f"{self._term(left)} in [{', '.join(map(self._term, items))}]"
        kept = []
        for value in values:
            if (chosen := self._choice_spelled(parameter, value)) is None:
                self._note_never(parameter, value)
            else:
                kept.append(chosen)
        return _spell_membership(parameter.name, kept)

    def _term(self, node: Node, nested: bool = False) -> str:
        if node.kind == "name":
            return spell_name(str(node.value))
        if (value := _literal(node)) is not None:
            return spell_value(value)
        if node.kind != "arithmetic":
            raise InputError("it uses a comparison as a number")
        first, *rest = (self._term(part, nested=True) for part in node.parts)
        text = first + "".join(f" {sign} {term}" for sign, term in zip(node.signs, rest, strict=True))
        return f"({text})" if nested else text

    def _choice(self, node: Node) -> Parameter | None:
        parameter = self.draft.parameters[str(node.value)] if node.kind == "name" else None
        return None if parameter is None or parameter.numeric else parameter

    def _choice_spelled(self, parameter: Parameter, value: Value) -> Value | None:
        return value if value in parameter.choices else next((c for c in parameter.choices if same(c, value)), None)

    def _note_never(self, parameter: Parameter, value: Value) -> None:
        self.draft.note(self.line, f"{parameter.name} is never {quoted(value)}, so that value is left out of the rule")


def _literal(node: Node) -> Value | None:
    """The parser reads -1 as 0 - 1."""
    if node.signs == ("-",) and node.parts[0] == Node("value") and node.parts[1].kind == "value":
        number = node.parts[1].value
        return None if isinstance(number, str) else -number
    return node.value if node.kind == "value" else None


def _spell_membership(name: str, values: list[Value]) -> str:
    if len(values) == 1:
        return f"{spell_name(name)} == {spell_value(values[0])}"
    return f"{spell_name(name)} in [{', '.join(map(spell_value, values))}]"
