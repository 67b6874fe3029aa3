"""The options in a command's words: `--x 1`, `--x=1`, `-x=1`, `x=1` and bare flags."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePosixPath

from rusa_tui.exchange.init.guesses import guess_table, names_an_output, takes_no_value
from rusa_tui.exchange.init.shell_words import Command, Word

_NAME = r"[^\W\d][\w./:-]{0,80}"
_FLAG = re.compile(rf"--?({_NAME})")
_JOINED = re.compile(rf"((?:--?{_NAME}=(?={_NAME}=))?[-+]{{0,2}}({_NAME})=)(.*)", re.DOTALL)
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")
_GLUED = re.compile(r"-[A-Za-z]\d.*|-X.+")  # -O2, -j4, -Xmx4g
_SETTER = re.compile(r"[A-Za-z]|(set|param(eter)?|opt(ion)?|define|conf(ig)?|var|override|property)s?")  # --set x=1
_INPUT_NAME = re.compile(r"(?i).*(in|input|file|dir|path|data|model|instance|problem|config|plan|timetable)s?")

# Programs that start the solver. Their own options stand before its name.
_LAUNCHERS = re.compile(
    r"(python|pypy)[\d.]*|java|julia|node|perl|ruby|Rscript|(ba|da|z)?sh|env|exec|time|timeout|nice|ionice|nohup"
    r"|stdbuf|taskset|numactl|mpirun|mpiexec|srun|docker|podman|singularity|apptainer|uv|poetry|conda|run"
    r"|(micro)?mamba|ssh|sudo"
)
# Those options of a launcher whose value is a word, which is then not the program.
_LAUNCHER_WORDS = {
    "docker|podman": "-[emuvw]|--(env|env-file|entrypoint|gpus|mount|name|network|platform|user|volume|workdir)",
    "singularity|apptainer": "-B|--(bind|env|pwd)",
    "srun": "-[ACJepoqw]|--(account|constraint|gres|job-name|nodelist|partition|qos)",
    "mpirun|mpiexec": "-[Hx]|--?(bind-to|hostfile|hosts?|machinefile|map-by)",
    "conda|mamba|micromamba": "-[np]|--(name|prefix)",
    "ssh": "-[FJilo]",
    "sudo": "-[gu]",
}
_BUILDERS = re.compile(r"cargo|dotnet|stack|cabal|bazel|npm")  # the solver's options follow `--`
_JAVA_PROPERTY = re.compile(r"(-D(?!(?:java|jdk|sun|file|user)\.)([^\W\d][\w.-]{0,80})=)(.*)")
_UTILITIES = re.compile(r"cd|cp|mv|rm|ln|mkdir|cat|zcat|g?unzip|gzip|xz|tar|echo|printf|export|set|source|\.|ulimit"
                        r"|module|make|sleep|test|\[|tee|head|tail|[ef]?grep|sed|sort|cut|tr|wc|uniq|jq")  # fmt: skip


@dataclass(frozen=True)
class Option:
    """One option as it stands in the line."""

    name: str
    switch: str  # what stands before the value, or the whole of a bare flag
    value: str | None  # None for a bare flag
    words: tuple[Word, ...]

    @property
    def raw(self) -> str:
        return " ".join(word.raw for word in self.words)


def program_index(command: Command) -> int:
    """Where the program stands, after any variables and launchers."""
    takes_word, before = "", ""
    for index, word in enumerate(command.words):
        name = PurePosixPath(word.text).name
        is_launchers = index > 0 and (re.match(r"[-\d]", word.text) or re.fullmatch(takes_word, before))
        if not (is_launchers or _ASSIGNMENT.match(word.raw) or _LAUNCHERS.fullmatch(name)):
            return index
        takes_word = next((flags for key, flags in _LAUNCHER_WORDS.items() if re.fullmatch(key, name)), takes_word)
        before = word.text
    return 0


def program_name(command: Command) -> str:
    return PurePosixPath(command.words[program_index(command)].text).name


def read_options(command: Command) -> list[Option]:
    """The solver's options. A shell utility beside it has none that matter."""
    program = program_name(command)
    if _UTILITIES.fullmatch(program) or (program.endswith("awk") and command.after == "|"):
        return []
    start, texts = program_index(command) + 1, [word.text for word in command.words]
    if _BUILDERS.fullmatch(program) and "--" in texts[start:]:
        start = texts.index("--", start) + 1
    properties = [(_JAVA_PROPERTY.fullmatch(word.text), word) for word in command.words[: start - 1]]
    return [
        *(Option(match[2], match[1], match[3], (word,)) for match, word in properties if match),
        *_options(command.words[start:]),
    ]


def may_be_a_bare_flag(option: Option) -> bool:
    """As `--tabu` in `--tabu week.csv`, where nothing says whether the file is its value."""
    is_about_a_file = _INPUT_NAME.fullmatch(option.name) or names_an_output(option.name)
    return len(option.words) == 2 and len(option.name) > 1 and "." in (option.value or "") and not is_about_a_file


def _options(words: Sequence[Word]) -> Iterator[Option]:
    # A program that is given `-x=1` and never `-x 1` most likely takes no value in a word of its own.
    joins = any(word.text.startswith("-") and _JOINED.fullmatch(word.text) for word in words) and not any(
        _FLAG.fullmatch(word.text) and guess_table("", after.text) for word, after in pairwise(words)
    )
    index = 0
    while index < len(words):
        option = _option_at(words[index], words[index + 1] if index + 1 < len(words) else None, joins)
        if option:
            yield option
        index += len(option.words) if option else 1


def _option_at(word: Word, after: Word | None, joins: bool) -> Option | None:
    if joined := _JOINED.fullmatch(word.text):
        return Option(joined[2], joined[1], joined[3], (word,))
    flag = _FLAG.fullmatch(word.text)
    if not flag or word.expands:
        return None
    name = flag[1]
    if after and guess_table(name, after.text):
        return Option(name, f"{word.text} ", after.text, (word, after))
    if _GLUED.fullmatch(word.text):
        return None
    if after is None or re.match(r"-(?!\.?\d).", after.text):
        return Option(name, word.text, None, (word,))
    if joined := _JOINED.fullmatch(after.text):
        if _SETTER.fullmatch(name):
            return Option(joined[2], f"{word.text} {joined[1]}", joined[3], (word, after))
        return Option(name, word.text, None, (word,))
    if takes_no_value(name) and not re.fullmatch(r"[\w-]+", after.text):
        return Option(name, word.text, None, (word,))
    if joins and "." in after.text and len(name) > 1 and not (_INPUT_NAME.fullmatch(name) or names_an_output(name)):
        return Option(name, word.text, None, (word,))
    return Option(name, f"{word.text} ", after.text, (word, after))
