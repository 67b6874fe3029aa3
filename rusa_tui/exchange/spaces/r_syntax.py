"""The part of R that irace's conditions and bounds use, turned into our expressions."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress

from rusa_tui.experiment.expressions import Node, as_number, parse_expression
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.formats import limits
from rusa_tui.formats.errors import InputError, quoted

Interval = tuple[float, float]

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*'|`[^`]+`)
    |(?P<run>%in%\s*(?:c\(\s*)?(?P<first>\d{1,9})\s*:\s*(?P<last>\d{1,9})(?:(?<=\d)(?P<closed>\s*\)))?)
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?
    |is\.na\s*\(\s*(?P<absent>[\w.]+)\s*\)
    |(?P<call>[\w.]+)\s*\(|(?P<name>[\w.]+)
    |(?P<sign>%in%|%%|&&|\|\||[<>=!]=|\S)""",
    re.VERBOSE,
)
_QUOTED = re.compile(r""""[^"]*"|'[^']*'|`[^`]+`""")
_NUMBER = r"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_RAISED = r"\s*(?:\^|\*\*)\s*"
_POWER = re.compile(rf"(?<![\w.])({_NUMBER}){_RAISED}(?:([-+]? *{_NUMBER})|\( *([-+]? *{_NUMBER}) *\))(?!{_RAISED})")
_SMALL_POWER = re.compile(rf"(?<![\w.])([A-Za-z][\w.]*){_RAISED}([1-4])(?![\w.]|{_RAISED})")
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt, "exp": math.exp, "log": math.log, "log2": math.log2, "log10": math.log10,
}  # fmt: skip
_FUNCTION = re.compile(rf"(?<![\w.])({'|'.join(_FUNCTIONS)})\( *(-?{_NUMBER}) *\)")
_BRACKETED_LIST = re.compile(r"%in%\s*\(\s*(c\s*\([^()]*\))\s*\)")
_LONE_MEMBER = re.compile(r"%in%\s*+(?:\(|(?!c\s*\(|\d+\s*:)(''|-?[\w.]+(?:(?<=\d[eE])[-+]\d+)?))")
_SIGNS = {"%in%": "in", "%%": "%", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_TRUTHS = {"TRUE": "true", "FALSE": "false"}
_CASTS = ("as.numeric", "as.double", "as.character")  # "1" and 1 are equal for us anyway
_ITEM = re.compile(r""""[^"]*"|'[^']*'|[(),]|[^(),"']+|.""")
_CALL = re.compile(r"(min|max|round|floor|ceiling|trunc)\s*\((.*)\)")
_ROUNDINGS: dict[str, Callable[[float], int]] = {
    "round": round,
    "floor": math.floor,
    "ceiling": math.ceil,
    "trunc": math.trunc,
}


def translate(text: str) -> str:
    words: list[str] = []
    closers: list[str] = []
    for token in _TOKEN.finditer(_outside_quotes(text, _simplify)):
        words.append(_translate_token(token, closers))
    return " ".join(words)


def constant_value(text: str) -> str | None:
    """The number that arithmetic on numbers alone comes to, such as `10^-5`; None for any other text."""
    with suppress(InputError):
        low, _ = bound_interval(text, {})
        return None if isinstance(low, bool) else repr(low)
    return None


def _outside_quotes(text: str, change: Callable[[str], str]) -> str:
    """Quoted parts are hidden while `change` works."""
    hidden = iter(_QUOTED.findall(text))
    return _QUOTED.sub(lambda _: next(hidden), change(_QUOTED.sub("''", text)))


def _simplify(text: str) -> str:
    """Powers and functions of numbers are worked out, and what follows `%in%` becomes a `c(...)`."""
    for _ in range(limits.EXPRESSION_DEPTH):
        before = text
        text = _POWER.sub(lambda m: _calculated(math.pow, m[1], m[2] or m[3]), text)
        text = _FUNCTION.sub(lambda m: _calculated(_FUNCTIONS[m[1]], m[2]), text)
        text = _BRACKETED_LIST.sub(r"%in% \1", text)
        if text == before:
            break
    text = _SMALL_POWER.sub(lambda m: f"({' * '.join([m[1]] * int(m[2]))})", text)
    return _LONE_MEMBER.sub(lambda m: f"%in% c({m[1]})" if m[1] else "%in% c(", text)


def _calculated(function: Callable[..., float], *numbers: str) -> str:
    try:
        return f"{function(*(float(number.replace(' ', '')) for number in numbers)):.15g}"
    except (ValueError, OverflowError):
        raise InputError("its arithmetic gives no finite number") from None


def _translate_token(token: re.Match[str], closers: list[str]) -> str:
    if token["run"]:
        first, last = sorted((int(token["first"]), int(token["last"])))
        if last - first > 1000 or ("c(" in token[0] and not token["closed"]):
            raise InputError(f"{quoted(token[0])} is too long or mixed a list")
        after = closers.pop() if token["closed"] and "c(" not in token[0] and closers else ""
        return f"in {list(range(first, last + 1))} {after}"
    if name := token["absent"]:
        return f"(not `{name}` in [`{name}`])"
    if call := token["call"]:
        if call != "c" and call not in _CASTS:
            raise InputError(f"we have no function {call}()")
        closers.append("]" if call == "c" else ")")
        return "[" if call == "c" else "("
    if name := token["name"]:
        return _TRUTHS.get(name, f"`{name}`")
    if token[0] == "(":
        closers.append(")")
    elif token[0] == ")" and closers:
        return closers.pop()
    elif token[0] == "^" or token[0] == ":":
        raise InputError(f"we have no operator {token[0]}")
    return token["number"] or _SIGNS.get(token[0], token[0])


def split_arguments(text: str) -> tuple[list[str], str]:
    """The items up to the bracket that closes the list, and the text after it."""
    items, depth = [""], 0
    for token in _ITEM.finditer(text):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth < 0:
            return [item.strip() for item in items], text[token.end() :].strip()
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(f"it is more than {limits.EXPRESSION_DEPTH} deep")
        if token[0] == "," and not depth:
            items.append("")
        else:
            items[-1] += token[0]
    raise InputError("a bracket is never closed")


def bound_interval(bound: str, parameters: Mapping[str, Parameter]) -> Interval:
    """The least and the most that a bound over other parameters can be."""
    function, arguments = _outer_call(bound)
    if not function:
        return _interval(parse_expression(translate(bound)).tree, parameters)
    lows, highs = zip(*(bound_interval(argument, parameters) for argument in arguments), strict=True)
    if function in _ROUNDINGS:
        return _ROUNDINGS[function](lows[0]), _ROUNDINGS[function](highs[0])
    return (min(lows), min(highs)) if function == "min" else (max(lows), max(highs))


def beyond(name: str, sign: str, bound: str, whole: bool) -> str:
    """The expression that holds where a parameter is below (`<`) or above (`>`) its bound."""
    function, arguments = _outer_call(bound)
    if function in ("min", "max"):
        joint = " or " if (function == "min") == (sign == ">") else " and "
        return f"({joint.join(beyond(name, sign, argument, whole) for argument in arguments)})"
    if function and whole:
        inner = translate(arguments[0])
        slack = {"round": 0.5, "ceiling": int(sign == ">")}.get(function, int(sign == "<"))
        return f"`{name}` {sign}{'=' * (slack == 1)} ({inner}) {'+' if sign == '>' else '-'} {slack}"
    return f"`{name}` {sign} {translate(bound)}"


def _outer_call(text: str) -> tuple[str, list[str]]:
    if call := _CALL.fullmatch(text):
        arguments, rest = split_arguments(f"{call[2]})")
        if not rest and (len(arguments) == 1 or call[1] not in _ROUNDINGS):
            return call[1], arguments
    return "", []


def _interval(node: Node, parameters: Mapping[str, Parameter]) -> Interval:
    if node.kind == "arithmetic":
        first, *rest = (_interval(part, parameters) for part in node.parts)
        for sign, other in zip(node.signs, rest, strict=True):
            first = _combine(first, sign, other)
        return first
    parameter = parameters.get(str(node.value)) if node.kind == "name" else None
    if parameter and parameter.numeric:
        return parameter.min, parameter.max
    numbers = [as_number(value) for value in (parameter.choices if parameter else [node.value])]
    known = [number for number in numbers if number is not None]
    if len(known) < len(numbers) or (node.kind != "value" and parameter is None):
        raise InputError(f"its bound needs {quoted(node.value)} to be a number, or a numeric parameter")
    return min(known), max(known)


def _combine(left: Interval, sign: str, right: Interval) -> Interval:
    if sign == "%" or (sign == "/" and right[0] <= 0 <= right[1]):
        raise InputError("its bound has no range that we can work out")
    ends = [
        a + b if sign == "+" else a - b if sign == "-" else a * b if sign == "*" else a / b
        for a in map(float, left)
        for b in right
    ]
    if not all(map(math.isfinite, ends)):
        raise InputError("its bound is not finite")
    return float(f"{min(ends):.14g}"), float(f"{max(ends):.14g}")
