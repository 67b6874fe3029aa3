"""The units that programs switch between as a value grows, such as `900 ms` and `1.2 s`."""

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "m": 60, "h": 3600, "d": 86400}
_BYTES = {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3}
_KINDS: tuple[dict[str, float], ...] = (_SECONDS, _BYTES, _METRES)  # `m` is a minute or a metre, as the other unit is
UNITS = tuple(dict.fromkeys(unit for kind in _KINDS for unit in kind))
_OTHER_SPELLINGS = {
    "ns": "nsec nanosecond",
    "us": "µs μs usec microsecond",
    "ms": "msec millis millisecond",
    "s": "sec second",
    "min": "minute",
    "h": "hr hour",
    "d": "day",
    "B": "byte",
    "kB": "kbyte kilobyte",
    "MB": "mbyte megabyte",
    "GB": "gbyte gigabyte",
}
_BY_SPELLING = {unit.lower(): unit for unit in UNITS} | {
    word + plural: unit for unit, words in _OTHER_SPELLINGS.items() for word in words.split() for plural in ("", "s")
}


def unit_named(word: str) -> str | None:
    return _BY_SPELLING.get(word if len(word) == 1 and word != "B" else word.lower())


def is_duration(unit: str | None) -> bool:
    return unit in _SECONDS


def convert(value: float, unit: str, wanted: str) -> float | None:
    """None where the two measure different things."""
    if unit == wanted:
        return value
    kind = next((kind for kind in _KINDS if unit in kind and wanted in kind), None)
    return None if kind is None else float(f"{value * kind[unit] / kind[wanted]:.15g}")
