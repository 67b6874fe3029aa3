"""`rusa init --command`: an experiment from a command line that works today."""

import glob
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from rusa_tui.exchange.init.guesses import guess_table, names_an_output, why_no_parameter
from rusa_tui.exchange.init.instance_list import add_instances
from rusa_tui.exchange.init.options import Option, may_be_a_bare_flag, program_index, program_name, read_options
from rusa_tui.exchange.init.outline import Outline
from rusa_tui.exchange.init.paths import Files, Origin
from rusa_tui.exchange.init.shell_words import Command, Word, split_commands
from rusa_tui.exchange.init.trial_advice import untried
from rusa_tui.experiment.command.placeholders import as_plain_text
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.wording import counted

_LONGEST_LINE = 100_000
_UPLOADS_LISTED = 200
_MINISATS = re.compile(r"minisat2?|glucose.*")


class _Change(NamedTuple):
    """Command text, which may hold placeholders, in the place of a part of the line."""

    start: int
    end: int
    text: str


@dataclass
class LineOutline(Outline):
    """The outline of a pasted line, which can write its command again once a trial has shown what it reads."""

    line: str = ""
    cwd: Path = Path()
    commands: list[Command] = field(default_factory=list)
    options: dict[str, Option] = field(default_factory=dict)  # those that became parameters
    files: Files = field(init=False)

    def write_command(
        self, opened: Sequence[str] = (), written: Collection[str] = (), shared: Collection[str] = ()
    ) -> None:
        """`opened` are inputs that the line does not name, `written` its outputs, and `shared` folders written in."""
        self.files = Files(Origin(self.cwd, self.folder, self.placeholder("dir")), linked=list(opened))
        self.files.outputs += written
        changes = [*self._parameter_changes(), *self._instance_changes(), *self._dropped_redirection()]
        changes += self._path_changes(changes)
        text, position = self.files.preparation(), 0
        for change in sorted(changes):
            text += as_plain_text(self.line[position : change.start], self.options) + change.text
            position = change.end
        job = self.tables.setdefault("job", {})
        job["command"] = text + as_plain_text(self.line[position:], self.options).rstrip()
        job.pop("upload", None)
        if 0 < len(uploads := self.files.uploads(shared)) <= _UPLOADS_LISTED:
            job["upload"] = uploads

    def _parameter_changes(self) -> Iterator[_Change]:
        options = list(self.options.values())
        gaps = (self.line[a.words[-1].end : b.words[0].start] for a, b in pairwise(options))
        if options and not any(gap.replace("\\\n", "").strip(" \t") for gap in gaps):
            yield _Change(options[0].words[0].start, options[-1].words[-1].end, self.placeholder("args"))
            return
        for name, option in self.options.items():  # each stays where it was, since the order may matter
            switch = "" if option.value is None else option.switch
            yield _Change(option.words[0].start, option.words[-1].end, f"{switch}{{{name}}}")

    def _instance_changes(self) -> Iterator[_Change]:
        if "instances" not in self.tables:
            return
        instances = self.experiment().instances
        paths = {instance.path.resolve() for instance in instances.train + instances.test if instance.path}
        found = [
            _Change(*match.span(), self.placeholder("instance")) for match in re.finditer(r"\{instance\}", self.line)
        ]
        for word, start, path in () if found else self._possible_paths():
            if self.files.exists(path) and (self.cwd / path).resolve() in paths:
                found.append(_Change(word.start, word.end, word.text[:start] + self.placeholder("instance")))
        if not found:
            raise InputError("The line names none of the instances. Write {instance} in it where the input goes.")
        yield from found

    def _dropped_redirection(self) -> Iterator[_Change]:
        """The KPIs are read from the output, which RUSA keeps for each job."""
        for redirection in self.commands[-1].redirections:
            if redirection.sign in (">", ">>", ">|", "1>", "1>>", "2>", "2>>", "&>", "&>>"):
                yield _Change(redirection.start, redirection.target.end, "")

    def _possible_paths(self) -> Iterator[tuple[Word, int, str]]:
        """Each word, with where in its text a path may start and that path."""
        for command in self.commands:
            program = command.words[program_index(command)]
            for word in [*command.words, *(redirection.target for redirection in command.redirections)]:
                prefix = re.match(r"[\w.:/-]+=", word.text)
                start = prefix.end() if prefix and not self.files.exists(word.text) else 0
                is_on_search_path = word is command.words[0] and "/" not in word.text
                is_bare_program = word is program and not {"/", "."} & set(word.text)
                if word.text[start:] and not (word.expands or is_on_search_path or is_bare_program):
                    yield word, start, word.text[start:]
            if program_name(command) == "cd":
                return  # later paths start in that folder

    def _path_changes(self, others: Sequence[_Change]) -> list[_Change]:
        files, changes = self.files, []
        outputs = self._output_words()
        folders = {word for command in self.commands if program_name(command) == "cd" for word in command.words}
        for word, start, path in self._possible_paths():
            if path.startswith(("/", "-")) or any(c.start < word.end and word.start < c.end for c in others):
                continue
            is_output = word in outputs or path in files.outputs
            if is_output and not path.startswith(".."):
                files.outputs.append(path)
            elif word.raw == path and glob.has_magic(path) and (matches := files.matches(path)):
                files.named += matches
                changes.append(_Change(word.start, word.start, f"{files.origin.word('.')}/"))
            elif files.exists(path) and not {"/", "."} & set(path) and word not in folders:
                files.linked.append(path)  # it may be a plain word that a file happens to share
            elif files.exists(path) or (path.startswith("../") and files.exists(str(PurePosixPath(path).parent))):
                files.named += [path] if files.exists(path) and not is_output else []
                whole = files.origin.word(path) + "/" * path.endswith("/")
                changes.append(_Change(word.start, word.end, word.text[:start] + whole))
            elif "/" in path:
                files.outputs.append(path)  # its folder must be there
        return changes

    def _output_words(self) -> set[Word]:
        words = set()
        for command in self.commands:
            words |= {redirection.target for redirection in command.redirections if ">" in redirection.sign}
            words |= {o.words[-1] for o in read_options(command) if o.value and names_an_output(o.name)}
            if program_name(command) in ("tee", "mkdir", "rm"):
                words.update(command.words)
        return words


def read_line(line: str, path: Path, cwd: Path | None = None, instances: Sequence[str] = ()) -> LineOutline:
    """The outline of a line as typed in `cwd`. Nothing is run or written, and it may have no parameter."""
    typed = _tidy(line)
    line = _without_tee(typed)
    outline = LineOutline(
        path, "A RUSA experiment, made from a command line.", line=line, cwd=cwd or Path.cwd(),
        commands=split_commands(line),
    )  # fmt: skip
    if not outline.commands:
        raise InputError("The line is empty. Paste a command that works today, such as: ./solve --depth 5 week.csv")
    _add_parameters(outline)
    if instances:
        add_instances(outline, instances, outline.cwd)
    outline.write_command()
    untried(map(program_name, outline.commands)).apply(outline)
    outline.tables["search"] = {"jobs": 100}
    outline.comments["search", "jobs"] = "the budget; raise it to go on"
    if line != typed or any(">" in redirection.sign for redirection in outline.commands[-1].redirections):
        outline.notes.append("The output is no longer sent to a file, since RUSA reads it and keeps it for each job.")
    if outline.commands[-1].after == "|" and not read_options(outline.commands[-1]):
        outline.notes.append(
            f"The exit status is that of {program_name(outline.commands[-1])}, so a solver that crashes may go "
            "unnoticed. Remove the pipe if you can."
        )
    if outside := outline.files.outside():
        outline.notes.append(
            f"{', '.join(outside[:5])}: outside the experiment's folder, so a remote host needs the same path."
        )
    return outline


def _tidy(line: str) -> str:
    """Without what comes along when a line is copied: a prompt, a code fence, Windows line ends and a last `&`."""
    if "\0" in line or len(line) > _LONGEST_LINE:
        raise InputError("The line holds a NUL character, or is too long to be a command. Paste only the command.")
    line = line.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").strip()
    line = re.sub(r"\A```\w*\n(.*)\n```\Z", r"\1", line, flags=re.DOTALL).removeprefix("$ ")
    line = re.sub(r"(?<![&>\\])&\Z", "", line).strip()
    for word in (word for command in split_commands(line) for word in command.words):
        if re.match(r"[\u2013\u2014\u2212]\w|[\u201c\u2018]|[\w./-]*\u00a0", word.raw):
            raise InputError(
                f"The line has a typographic dash, quote or space at {word.raw[:40]!r}. Type that part again."
            )
    return line


def _without_tee(line: str) -> str:
    """A last `| tee log` would hide the solver's exit status."""
    last = next(reversed(split_commands(line)), None)
    if last is None or last.after != "|" or program_name(last) != "tee" or ")" in line[last.words[0].start :]:
        return line
    return line[: line.rindex("|", 0, last.words[0].start)].rstrip(" \t\n\\")


def _add_parameters(outline: LineOutline) -> None:
    parameters: dict[str, dict[str, Any]] = outline.tables.setdefault("parameters", {})
    passed_over: dict[str, list[str]] = {}
    options = [(program_name(command), option) for command in outline.commands for option in read_options(command)]
    for program, option in options:
        table = _table_of(option, program)
        if why := why_no_parameter(option.name, option.value):
            passed_over.setdefault(why, []).append(option.raw)
        elif table is None:
            if re.fullmatch(r"[\w-]+", option.value or ""):
                passed_over.setdefault("", []).append(option.raw)
            elif may_be_a_bare_flag(option):
                outline.notes.append(
                    f"{option.raw} is taken for an option with its value. If {option.switch.strip()} is a flag to "
                    "tune, put it before another option, or last."
                )
        else:
            name = _free_name(option.name, parameters)
            parameters[name], outline.options[name] = table, option
            if table["type"] != "bool":
                outline.comments["parameters", name] = "a guess"
    outline.comments["parameters",] = "The defaults are the line's values. Each range is a guess from that one value."
    words = passed_over.pop("", [])
    if passed_over:
        listed = "; ".join(f"{', '.join(options)} ({why})" for why, options in passed_over.items())
        outline.notes.append(f"Left as typed: {listed}.")
    if words:
        outline.notes.append(
            f"{counted(len(words), 'option')} with a word for a value stayed as typed, since the other values are not "
            f"known: {', '.join(words)}. To tune one, make it a choice."
        )


def _table_of(option: Option, program: str) -> dict[str, Any] | None:
    if option.value is None and _MINISATS.fullmatch(program):  # only -no-luby turns -luby off
        opposite = f"-{option.name[3:]}" if option.name.startswith("no-") else f"-no-{option.name}"
        return {"type": "bool", "default": True, "flag": [opposite, option.switch]}
    if option.value is None:
        return {"type": "bool", "default": True, "flag": option.switch}
    is_real = option.name == "rinc" and option.value.isdigit() and _MINISATS.fullmatch(program)
    table = guess_table(option.name, f"{option.value}.0" if is_real else option.value)
    return table and table | {"switch": option.switch}


def _free_name(name: str, taken: Collection[str]) -> str:
    name = re.sub(r"[.-]+(?=[.-]|$)", "", re.sub(r"[/:]", ".", name)).replace("rusa.", "rusa_")
    return next(free for n in count(1) if (free := name if n == 1 else f"{name}_{n}") not in taken)
