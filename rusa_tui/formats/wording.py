"""Counts and lists as messages give them."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def common_start(texts: Sequence[str]) -> str:
    first, last = min(texts, default=""), max(texts, default="")
    return first[: next((place for place, letter in enumerate(first) if letter != last[place]), None)]


def numbered(noun: str, numbers: Sequence[int]) -> str:
    """Such as `job 4`, `jobs 4 to 9` or `jobs 4, 6, 9`, from ascending numbers."""
    if len(numbers) == 1:
        return f"{noun} {numbers[0]}"
    if numbers[-1] - numbers[0] + 1 == len(numbers):
        return f"{noun}s {numbers[0]} to {numbers[-1]}"
    rest = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"{noun}s {', '.join(map(str, numbers[:5]))}{rest}"
