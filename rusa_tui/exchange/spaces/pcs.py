"""The PCS files of ParamILS and SMAC, in the old form (`n [1, 9] [5]i`) and the new (`n integer [1, 9] [5]`)."""

import re

from rusa_tui.exchange.spaces.conditions import rewrite, spell_value
from rusa_tui.exchange.spaces.draft import Draft, Line, choice_table, range_table
from rusa_tui.experiment.expressions import COMPARISONS
from rusa_tui.formats.errors import InputError, quoted
from rusa_tui.formats.values import parse_number

_PARAMETER = re.compile(
    r"""(?P<name>[^\s\[{|]+)(?:\s+(?P<kind>real|integer|categorical|ordinal))?\s*+
    (?:\[(?P<low>[^,\]]*),(?P<high>[^,\]]*)\]|\{(?P<values>[^}]*)\})\s*+
    (?:\[(?P<default>[^\]]*)\])?\s*+(?P<flags>log|i?\s*l|l\s*i|i|)""",
    re.VERBOSE | re.IGNORECASE,
)
_HEADING = re.compile(r"\w+ ?:")
_TOKEN = re.compile(r"\{[^{}]*\}|&&|\|\||[<>!=]=|[^\s<>=!(){},&|]+|\S")
_SIGNS = {"&&": "and", ",": "and", "||": "or", "=": "==", "!": "not"}


def read_pcs(lines: list[Line]) -> Draft:
    draft = Draft("PCS")
    rules = []
    for line in lines:
        if line.text.startswith("{") or "|" in line.text.partition("{")[0]:
            rules.append(line)
        elif not _HEADING.fullmatch(line.text):
            with draft.attempt(line, "left out"):
                _add_parameter(draft, line)
    conditions: dict[str, list[str]] = {}
    for line in rules:
        if line.text.startswith("{"):
            with draft.attempt(line, "a forbidden setting is not forbidden"):
                draft.forbid.append(rewrite(draft, line, _translate(draft, line.text[1:].removesuffix("}"))))
            continue
        child, _, condition = (part.strip() for part in line.text.partition("|"))
        with draft.attempt(line, "a condition is left out"):
            if child not in draft.tables:
                raise InputError(f"there is no parameter {quoted(child)}")
            rewritten = rewrite(draft, line, _translate(draft, condition))
            conditions.setdefault(child, []).append(rewritten)
    for child, parts in conditions.items():
        draft.tables[child]["when"] = " and ".join(f"({p})" if " or " in p and parts[1:] else p for p in parts)
    return draft


def _add_parameter(draft: Draft, line: Line) -> None:
    match = _PARAMETER.fullmatch(line.text)
    if not match:
        raise InputError("it is not a parameter, a condition or a forbidden setting")
    name, kind, flags = match["name"], (match["kind"] or "").lower(), match["flags"].lower()
    if match["values"] is None:
        low, high = parse_number(match["low"]), parse_number(match["high"])
        table = range_table(kind == "integer" or "i" in flags, low, high, "l" in flags)
    else:
        table = choice_table(_words(match["values"]))
    table["switch"] = f"-{name} "  # as ParamILS and SMAC call a wrapper
    draft.add(line, name, table, match["default"] and match["default"].strip())
    if kind == "ordinal":
        draft.mark_ordinal(name)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _translate(draft: Draft, text: str) -> str:
    words: list[str] = []
    tokens = _TOKEN.findall(text)
    for index, token in enumerate(tokens):
        left = draft.parameters.get(tokens[index - 2]) if index > 1 and words[-1] in COMPARISONS else None
        # PCS has no quotes, so a word after a choice is one of its values, unless it can only be a name.
        if left and not left.numeric and (token not in draft.parameters or token in map(left.spell, left.choices)):
            words.append(spell_value(token))
        elif token.startswith("{"):
            words.append(f"[{', '.join(map(spell_value, _words(token[1:-1])))}]")
        elif token in draft.parameters:
            words.append(f"`{token}`")
        else:
            words.append(_SIGNS.get(token, token))
    return " ".join(words)
