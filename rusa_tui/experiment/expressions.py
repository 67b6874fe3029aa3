"""The small language of `when` and `forbid`. It is parsed into a tree and never run as code."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import Value, parse_number, parse_time

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>\d+:\d\d|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<word>[^\W\d][\w.]*)|`(?P<name>[^`]+)`
    |(?P<text>'[^']*'|"[^"]*")|(?P<sign>[<>=!]=|[-+*/%<>()\[\],]))""",
    re.VERBOSE,
)
_KEYWORDS = {"and", "or", "not", "in"}
_TRUTHS = {"true": True, "false": False}
ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS = ("==", "!=", *ORDERINGS)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}


class Node(NamedTuple):
    """`kind` is value, name, and, or, not, in, not in, a comparison, or arithmetic with a sign between each part."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: Value = 0
    signs: tuple[str, ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Node

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(str(node.value) for node in self.tree.walk() if node.kind == "name"))

    def holds(self, setting: Mapping[str, Value]) -> bool:
        """A parameter missing from `setting` is inactive, and any comparison with it is false."""
        return bool(_evaluate(self.tree, setting))


def parse_expression(text: str) -> Expression:
    return Expression(text, _Parser(text).whole())


def spell_name(name: str) -> str:
    """A parameter's name as an expression must write it."""
    plain = re.fullmatch(r"[^\W\d][\w.]*", name) and name not in _KEYWORDS and name.lower() not in _TRUTHS
    return name if plain else f"`{name}`"


def as_number(value: Value | None) -> float | None:
    """Text counts as the number or time that it spells. Rounding makes 0.1 + 0.2 equal to 0.3."""
    if isinstance(value, str):
        return _spelled_number(value)
    return float(f"{value:.14g}") if isinstance(value, float) else value


def same(left: Value, right: Value) -> bool:
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    text, other = (left, right) if isinstance(left, str) else (right, left)
    if isinstance(text, str) and isinstance(other, bool) and text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()] is other
    return as_number(left) == as_number(right)


@lru_cache(maxsize=4096)
def _spelled_number(text: str) -> float | None:
    with suppress(InputError):
        return parse_time(text) if ":" in text else parse_number(text)
    return None


def _evaluate(node: Node, setting: Mapping[str, Value]) -> Value | None:
    kind = node.kind
    if kind == "value":
        return node.value
    if kind == "name":
        return setting.get(str(node.value))
    values = (_evaluate(part, setting) for part in node.parts)
    if kind in ("and", "or"):
        return all(values) if kind == "and" else any(values)
    first = next(values)
    if kind == "not":
        return not first
    if kind == "arithmetic":
        return _calculate(as_number(first), zip(node.signs, map(as_number, values), strict=True))
    if kind in ("in", "not in"):
        return first is not None and any(v is not None and same(first, v) for v in values) == (kind == "in")
    second = next(values)
    if kind in ORDERINGS:
        left, right = as_number(first), as_number(second)
        return left is not None and right is not None and bool(ORDERINGS[kind](left, right))
    return first is not None and second is not None and same(first, second) == (kind == "==")


def _calculate(total: float | None, steps: Iterator[tuple[str, float | None]]) -> float | None:
    for sign, number in steps:
        if total is None or number is None or (sign in "/%" and number == 0):
            return None
        total = _ARITHMETIC[sign](float(total), number)
    return total


class _Parser:
    """Recursive descent. Chains stay flat, so only brackets and signs in front make a tree deep."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(self._scan())
        self.position = 0
        self.depth = 0

    def whole(self) -> Node:
        tree = self._or()
        if self.position < len(self.tokens):
            raise self._unexpected("and, or, or the end")
        return tree

    def _scan(self) -> Iterator[tuple[str, str]]:
        start, end = 0, len(self.text.rstrip())
        while start < end:
            match = _TOKEN.match(self.text, start)
            if not match or not match.lastgroup:
                raise InputError(
                    f"cannot read {quoted(self.text[start:].strip())}. Use == != < <= > >=, in [...], and, or, not, "
                    "+ - * /; put text in quotes and an odd name in backticks."
                )
            word = match[match.lastgroup]
            yield "sign" if match.lastgroup == "word" and word in _KEYWORDS else match.lastgroup, word
            start = match.end()

    def _take(self, *signs: str) -> str | None:
        kind, word = self.tokens[self.position] if self.position < len(self.tokens) else ("end", "")
        if kind != "sign" or word not in signs:
            return None
        self.position += 1
        return word

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._unexpected(f"'{sign}'")

    def _unexpected(self, wanted: str) -> InputError:
        found = f"has {quoted(self.tokens[self.position][1])}" if self.position < len(self.tokens) else "ends"
        return InputError(f"{quoted(self.text)} {found} where it needs {wanted}. Correct the expression.")

    def _nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"the expression is more than {limits.EXPRESSION_DEPTH} deep. Simplify it.")
        node = rule()
        self.depth -= 1
        return node

    def _chain(self, kind: str, signs: tuple[str, ...], rule: Callable[[], Node]) -> Node:
        parts, between = [rule()], []
        while sign := self._take(*signs):
            between.append(sign)
            parts.append(rule())
        return Node(kind, tuple(parts), signs=tuple(between)) if between else parts[0]

    def _or(self) -> Node:
        return self._chain("or", ("or",), lambda: self._chain("and", ("and",), self._not))

    def _not(self) -> Node:
        return Node("not", (self._nested(self._not),)) if self._take("not") else self._comparison()

    def _comparison(self) -> Node:
        left = self._sum()
        if word := self._take("in", "not"):
            if word == "not":
                self._expect("in")
            return Node("in" if word == "in" else "not in", (left, *self._list()))
        links = []
        while sign := self._take(*COMPARISONS):
            right = self._sum()
            links.append(Node(sign, (left, right)))
            left = right
        if len(links) > 1 and any(node.kind == "and" for link in links for node in link.walk()):
            # A chain repeats its middle part, so chains within chains would double at each level.
            raise InputError(f"{quoted(self.text)} chains comparisons of comparisons. Join them with 'and'.")
        return Node("and", tuple(links)) if len(links) > 1 else links[0] if links else left

    def _list(self) -> list[Node]:
        self._expect("[")
        items = []
        while not self._take("]"):
            items.append(self._nested(self._sum))
            if not self._take(","):
                self._expect("]")
                break
        return items

    def _sum(self) -> Node:
        return self._chain("arithmetic", ("+", "-"), lambda: self._chain("arithmetic", ("*", "/", "%"), self._atom))

    def _atom(self) -> Node:
        if sign := self._take("-", "+"):
            return Node("arithmetic", (Node("value"), self._nested(self._atom)), signs=(sign,))
        if self._take("("):
            inner = self._nested(self._or)
            self._expect(")")
            return inner
        if self.position == len(self.tokens) or self.tokens[self.position][0] == "sign":
            raise self._unexpected("a name or a value")
        kind, word = self.tokens[self.position]
        self.position += 1
        if kind == "number":
            return Node("value", value=parse_time(word) if ":" in word else parse_number(word))
        if kind == "text":
            return Node("value", value=word[1:-1])
        if kind == "word" and word.lower() in _TRUTHS:
            return Node("value", value=_TRUTHS[word.lower()])
        return Node("name", value=word)
