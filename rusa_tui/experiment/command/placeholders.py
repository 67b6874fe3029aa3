"""Filling `{name}` in a command or a template."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rusa_tui.experiment.command.shell_scanner import ShellScanner
from rusa_tui.experiment.instances import Instances
from rusa_tui.experiment.parameters import Parameter
from rusa_tui.experiment.space import Space
from rusa_tui.formats.errors import InputError, suggest
from rusa_tui.formats.values import Value, format_value

NO_CAP = 2_000_000_000  # what `{cap}` is for a job that has none; it still fits a solver's 32-bit whole number
_OURS = ("job", "seed", "dir", "args", "instance", "instance_id", "cap")
_WORD = r"[^\W\d]\w*(?:[.-]\w+)*"
_INERT = re.compile(r"[\w.,:+/@%=-]+", re.ASCII)  # reads the same in every context of a shell


class _Part(NamedTuple):
    text: str
    is_name: bool


@dataclass(frozen=True)
class Filler:
    """The placeholders' values for one job."""

    space: Space
    setting: Mapping[str, Value]
    job: int
    seed: int
    folder: str
    instance: str = ""  # as the job's host knows it
    cap: float | None = None
    instance_id: int = 1  # its place in the list of instances

    def template(self, text: str) -> str:
        parts = _split(text, self.space)
        return "".join(" ".join(self._words(part.text)) if part.is_name else part.text for part in parts)

    def command(self, text: str) -> str:
        """Odd values travel in shell variables, which `sh` never reads as code, wherever they stand."""
        scanner = ShellScanner()
        variables: dict[str, str] = {}

        def literal(word: str) -> str:
            if _INERT.fullmatch(word):
                return word
            return scanner.refer_to(variables.setdefault(word, f"rusa_{len(variables) + 1}"), word)

        pieces = []
        for part in _split(text, self.space):
            pieces.append(" ".join(map(literal, self._words(part.text))) if part.is_name else part.text)
            scanner.read("_" if part.is_name else part.text)
        return "".join(f"{name}={shlex.quote(word)}; " for word, name in variables.items()) + "".join(pieces)

    def _words(self, name: str) -> list[str]:
        if parameter := self.space.parameters.get(name):
            value = self.setting.get(name, parameter.usual)
            if value is None:
                return []
            return parameter.flag_words(value) if parameter.flags else [parameter.spell(value)]
        ours = name.removeprefix("rusa.")
        if ours == "args":
            return arguments_of(self.space, self.setting)
        if ours == "cap":
            return [format_value(NO_CAP if self.cap is None else int(self.cap) if self.cap % 1 == 0 else self.cap)]
        return [self.folder if ours == "dir" else str(getattr(self, ours))]


def arguments_of(space: Space, setting: Mapping[str, Value]) -> list[str]:
    """The words of `{args}`, unquoted."""
    return [word for name, value in setting.items() for word in _argument(space[name], value)]


def _argument(parameter: Parameter, value: Value) -> list[str]:
    if value == parameter.omit:
        return []
    if parameter.flags:
        return parameter.flag_words(value)
    spelled = parameter.spell(value)
    if parameter.switch is None:
        return [f"--{parameter.name}", spelled]
    *leading, joined = re.split(r"\s+", parameter.switch.lstrip())
    return [*leading, joined + spelled] if leading or joined or spelled else []


def instance_id(instances: Instances, name: str | None) -> int:
    """What `{instance_id}` is: the train instances count from 1, then the test ones. One not listed comes after."""
    names = [instance.name for instance in instances.train + instances.test]
    return 1 if name is None else names.index(name) + 1 if name in names else len(names) + 1


def check_placeholders(text: str, space: Space) -> None:
    for _ in _split(text, space):
        pass


def as_plain_text(text: str, names: Iterable[str] = ()) -> str:
    """The text written so that none of it is taken for a placeholder, given the parameters' names."""
    any_name = _any_name(names)
    return re.sub(rf"\{{\{{(?:{any_name})\}}\}}|(?<!\$)\{{(?:{any_name})\}}", r"{\g<0>}", text)


def placeholders_in(text: str, space: Space) -> set[str]:
    """RUSA's own placeholders that the text uses, such as `instance`."""
    names = {part.text for part in _split(text, space) if part.is_name}
    return {name.removeprefix("rusa.") for name in names if name not in space.parameters}


def _any_name(names: Iterable[str]) -> str:
    return "|".join([_WORD, *(re.escape(name) for name in names if not re.fullmatch(_WORD, name))])


def _split(text: str, space: Space) -> Iterator[_Part]:
    known = [*space.parameters, *_OURS, *(f"rusa.{name}" for name in _OURS)]
    any_name = _any_name(known)
    position = 0
    for match in re.finditer(rf"\{{\{{({any_name})\}}\}}|(?<!\$)\{{({any_name})\}}", text):
        yield _Part(text[position : match.start()], False)
        position = match.end()
        escaped, name = match.groups()
        if name is not None and name not in known:
            raise InputError(
                f"{{{name}}} names no parameter. {suggest(name, known)} For plain text, write {{{match[0]}}}."
            )
        yield _Part(f"{{{escaped}}}", False) if name is None else _Part(name, True)
    yield _Part(text[position:], False)
