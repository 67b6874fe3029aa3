"""What an option's name and one value suggest: whether it is worth tuning, and over which range."""

import math
import re
from decimal import Decimal
from typing import Any

from rusa_tui.formats.values import format_time, parse_time

_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d{0,13})(?:\.\d{0,17})?|\.\d{1,17})(?:[eE][-+]?\d{1,2})?", re.ASCII)
_TIME = re.compile(r"\d{1,4}:[0-5]\d", re.ASCII)
_ON_OFF = (("off", "on"), ("false", "true"), ("no", "yes"))
_FACTOR = 3  # how far a range reaches on each side of the value; a guess

# Each pattern must match a whole name, whose words are in small letters and joined by hyphens.
_NO_PARAMETERS = {
    "a seed": r".*seed.*|random-state|rng",
    "a thread count": r".*threads?(-.*)?|(.*-|n|num)?(cores|cpus|workers|procs?|processes|processors|gpus)"
    r"|(n-?|num-)?jobs|j|np|nt|n?cpu|parallel(ism)?|cpu-count",
    "a time limit": r".*(time-?(out|lim(it)?|budget)|(cpu|wall|work|tm|t)-?lim(it)?|deadline).*"
    r"|((max(imum)?|limits?|total)-?)?((run|cpu|wall|solve|clock)-?)*(time|seconds|secs?|minutes|hours|duration)"
    r"(-(in-)?(s|ms|secs?|seconds|minutes|max))?|cutoff-?time|wall(-?clock)?|tl|t",
    "a memory limit": r"(max-?|limits?-)?mem(ory)?(-?(lim(it)?|max|mb|gb))?|xm[sx]",
    "about the output": r"(no-)?((.*-)?(verb(ose|osity)?|debug|quiet|silent|progress|stats|statistics|colou?rs?)"
    r"|(log|print|display|show|output|report|trace|write|save|dump|checkpoint)(-.*)?|loglevel|logging|json|csv"
    r"|witness|v+|q|o|out)",
    "an action": r"(initial-?|dual-?|primal-?)?solve|branch|quit|exit|stop|run|help|h|version|dry-run|force|yes|batch"
    r"|overwrite|import|export|solu(tion)?|min(imi[sz]e)?|max(imi[sz]e)?",
    "about the input or the machine": r"(.*-)?(id|port|device|gpu|date)|instance|(year|month|week|day)s?"
    r"|(free)?mps|lp|cpxlp|math|dimacs|stdin",
}
_SWITCH_NAME = re.compile(r"(no|use|with|without|enable|disable|allow|skip|do)-.+")
_SWITCH_WORDS = re.compile(
    r"fast|greedy|exact|aggressive|adaptive|lazy|strict|plain|turbo|shuffle|polish|restarts?|luby|cuts"
    r"|heuristics?|pre(solve|process(ing)?)?|simplify|elim|warm-?start|local-search|(un)?sat"
)
_MODE_NAME = re.compile(r".*(mode|method|strategy|algo(rithm)?|type|kind|rule|variant|policy|saving)")
_SHARE_NAME = re.compile(r"(.*-)?(prob(ability)?|rate|frac(tion)?|dropout|decay|r(a?nd|andom)-freq)")
_GROWTH_NAME = re.compile(r"r?inc|(.*-)?(inc|factor|growth|mult(iplier)?|base)")
_OUTPUT_NAME = re.compile(r"o|w|(.*-)?(out(put)?|outfile|outdir|log|logfile|solu?|solution|write|save|report)(-.*)?")


def _hyphenated(name: str) -> str:
    """`maxTime`, `max_time` and `max.time` are all `max-time`."""
    return "-".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "-", name).lower()))


def why_no_parameter(name: str, value: str | None) -> str | None:
    """What the option is instead, such as 'a seed'. A bare flag has no value."""
    plain = _hyphenated(name)
    if len(plain) == 1 and re.fullmatch(r"0?\.\d+", value or ""):  # `-t 0.5` is no time limit, nor `-q 0.9` quiet
        return None
    for kind, pattern in _NO_PARAMETERS.items():
        is_amount = kind == "an action" and value is not None  # `--batch 32`, `--max 5`
        if re.fullmatch(pattern, plain) and not is_amount:
            return kind
    return None


def takes_no_value(name: str) -> bool:
    """Whether the name alone shows that the word after it is not its value."""
    return bool(_SWITCH_NAME.fullmatch(_hyphenated(name)) or _SWITCH_WORDS.fullmatch(_hyphenated(name)))


def names_an_output(name: str) -> bool:
    return bool(_OUTPUT_NAME.fullmatch(_hyphenated(name)))


def guess_table(name: str, value: str) -> dict[str, Any] | None:
    """The parameter, with the value as its default; None for a value that is no number, time or on/off word."""
    for pair in _ON_OFF:
        if value.lower() in pair:
            case = str.upper if value.isupper() else str.title if value.istitle() else str.lower
            spellings = [value if word == value.lower() else case(word) for word in pair]
            return {"type": "bool", "values": spellings, "default": value.lower() == pair[1]}
    if _TIME.fullmatch(value):
        minutes = parse_time(value)
        reach = max(5, round(minutes / 25) * 5)
        low, high = max(0, minutes - reach), minutes + reach
        return {"type": "time", "min": format_time(low), "max": format_time(high), "default": format_time(minutes)}
    if not _NUMBER.fullmatch(value) or abs(float(value)) >= 1e14:
        return None
    is_share = value == "0" and _SHARE_NAME.fullmatch(_hyphenated(name))
    if "." not in value and float(value).is_integer() and not is_share:
        return _whole_table(_hyphenated(name), int(float(value)))
    return {"type": "float", **_float_range(float(value)), "default": float(value)}


def _whole_table(name: str, value: int) -> dict[str, Any]:
    if value in (0, 1) and _SWITCH_NAME.fullmatch(name):
        return {"type": "bool", "values": ["0", "1"], "default": bool(value)}
    if 0 <= value <= 6 and _MODE_NAME.fullmatch(name):  # nothing says that a higher mode exists
        return {"type": "choice", "values": list(range(max(value, 1) + 1)), "default": value}
    if value == -1:  # most often 'automatic' or 'no limit'
        return {"type": "int", "min": 0, "max": 2, "special": [-1], "default": value}
    if value in (0, 1):
        return {"type": "int", "min": 0, "max": 1 + 2 * value, "default": value}
    low, high = max(1, int(_rounded(abs(value) / _FACTOR))), int(_rounded(abs(value) * _FACTOR))
    if _GROWTH_NAME.fullmatch(name):  # a factor of 1 is no growth, which many solvers refuse
        low = max(low, 2)
    if value < 0:
        return {"type": "int", "min": -high, "max": -low, "default": value}
    return {"type": "int", "min": low, "max": high, **({"log": True} if value >= 10 else {}), "default": value}


def _float_range(value: float) -> dict[str, Any]:
    if value < 0:
        mirrored = _float_range(-value)
        return {"min": -mirrored["max"], "max": -mirrored["min"]}
    if value == 0:
        return {"min": 0.0, "max": 0.5}
    if value < 1:  # most often a share or a decay, so scale its odds, which keeps it between 0 and 1
        near = min(value, 1 - value)
        low, high = (Decimal(repr(_rounded(f * near / (f * near + 1 - near)))) for f in (1 / _FACTOR, _FACTOR))
        if value > 0.5:
            return {"min": min(value, float(1 - high)), "max": max(value, float(1 - low))}
        return {"min": float(low), "max": float(high), **({"log": True} if value <= 0.1 else {})}
    if 1 < value <= 2:  # most often a rate of growth, which must stay above 1
        low, high = (1 + Decimal(repr(_rounded((value - 1) * factor))) for factor in (1 / _FACTOR, _FACTOR))
        return {"min": min(value, float(low)), "max": max(value, float(high))}
    return {"min": _rounded(value / _FACTOR), "max": _rounded(value * _FACTOR), "log": True}


def _rounded(number: float) -> float:
    """To two significant digits."""
    return round(number, 1 - math.floor(math.log10(number)))
