"""Whether a row of an imported table is a finished run, by what its columns say in any tool's words."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache

from rusa_tui.experiment.file import Experiment
from rusa_tui.formats.errors import quoted
from rusa_tui.formats.tables import Column, Row

_Check = Callable[[str], bool]  # whether a cell's words say that the run gave no result

# The words of Optuna, SMAC, Ax, Ray Tune, Hyperopt, MLflow, Weights & Biases, Katib, Slurm, solvers and people.
_FAILURE = re.compile(
    r"\b(?:fail\w*|crash\w*|err(?:or\w*)?|exception|abort\w*|kill\w*|cancel\w*|abandon\w*|prun\w*|lost|time ?out"
    r"|timed out|mem ?out|memory ?out|oom|out of memory|segfault|preempt\w*|invalid|diverged|unsuccessful|incomplete"
    r"|unfinished|early ?stopped|stopped early|no (?:feasible )?solution|nok|ko|misslyck\w*|fehler|fehlgeschlagen|échec"
    r"|not (?:ok|done|run|started|finished|completed?|solved|converged|successful))\b"
)
_NO_RESULT = re.compile(
    r"\b(?:planned|queued|running|waiting|pending|scheduled|staged|candidate|new|created|submitted|suspended|paused"
    r"|in progress|stopped|interrupted|skipped|unknown|unsolved|undefined|infeasible|unbounded|false|no|bad)\b"
)
_SUCCESS = re.compile(
    r"\b(?:ok|done|success\w*|succeeded|complete\w*|finished|terminated|pass\w*|(?:sub)?optimal|optimum|feasible|solved"
    r"|converged|(?:un)?sat(?:isfiable)?|valid|good|true|yes|limit|timelimit|tolerance|normal|correct)\b"
)
_DENIED = re.compile(r"(?:no|0|without) (?:errors?|failures?)|none|nan|null|na|n a|")
_STATUS_TITLE = re.compile(r"(?:.* )?(?:state|status|outcome|result|verdict|termination(?: condition| reason)?)")
_EXIT_TITLE = re.compile(r"(?:.* )?(?:(?:exit|return|ret) ?(?:code|status|value)|exit|rc)")
_GOOD_TITLE = re.compile(r"(?:is |was )?(?:ok|done|success(?:ful)?|succeeded|completed?|finished|valid|solved)")
_BAD_TITLE = re.compile(
    r"(?:is |was |has )?(?:fail(?:ed|ure)?|crash(?:ed)?|timed out|killed|aborted|cancell?ed|pruned)"
)
_MESSAGE_TITLE = re.compile(
    r"(?:error|exception|traceback|failure|fail)(?: message| msg| reason| text| type)?|time ?out"
)
_FALSE, _TRUE = {"false", "no", "n", "0", "0 0"}, {"true", "yes", "y", "x", "1", "1 0"}


class RowOutcomes:
    """Finds the columns that tell how a run ended, and asks them about each row."""

    def __init__(self, experiment: Experiment, columns: Iterable[Column], judged: Collection[Column] = ()) -> None:
        """The `judged` columns hold a status that `[kpis]` has rules for, so only a plain failure counts there."""
        self._experiment = experiment
        self._checks = [(column, _is_failure if column in judged else self._check_for(column)) for column in columns]

    def objection(self, row: Row) -> str | None:
        """Why the row is no result, if a column says so."""
        for column, says_no in self._checks:
            if says_no(_words(text := column.text(row))):
                is_state = _words(column.name).endswith("state")
                return f"the state is {_words(text)[:40]}" if is_state else f"{column.name[:40]} is {quoted(text)}"
        return None

    def _check_for(self, column: Column) -> _Check:
        title = _words(column.name)
        if _EXIT_TITLE.fullmatch(title):
            good = {str(status) for status in self._experiment.job.success}
            # Slurm writes 0:9 for a status and a signal, and pandas writes 0.0.
            return lambda words: _is_failure(words) or (words[:1].isdigit() and words.removesuffix(" 0") not in good)
        if _STATUS_TITLE.fullmatch(title):
            return self._status_check(column)
        if _GOOD_TITLE.fullmatch(title):
            return lambda words: words in _FALSE or _is_failure(words)
        if _BAD_TITLE.fullmatch(title):
            return lambda words: words in _TRUE or _is_failure(words)
        if _MESSAGE_TITLE.fullmatch(title):  # a number here is a measure or a limit, unless all are 0 or 1
            cells = {_words(column.text(row)) for row in column.table.rows} - {""}
            is_flag = cells <= _TRUE | _FALSE and bool(cells & _FALSE)
            return lambda words: words in _TRUE if is_flag else _is_message(words)
        return lambda words: _FAILURE.fullmatch(words) is not None

    def _status_check(self, column: Column) -> _Check:
        """Beside words that mean success, a word that is not known is not trusted to mean it too."""
        cells = {_words(column.text(row)) for row in column.table.rows}
        is_known = any(_SUCCESS.search(words) for words in cells)
        is_timed = any(goal.time or "time" in goal.name.casefold() for goal in self._experiment.goals)
        bad = {
            words
            for words in cells
            if not _DENIED.fullmatch(words)
            and (
                _is_failure(words)
                or (is_timed and "limit" in words)
                or (_NO_RESULT.search(words) and not ("limit" in words and words.startswith("stopped")))
                or (is_known and words[0].isalpha() and not _SUCCESS.search(words))
            )
        }
        return bad.__contains__


def is_status_title(name: str) -> bool:
    return _STATUS_TITLE.fullmatch(_words(name)) is not None


def _is_failure(words: str) -> bool:
    return _FAILURE.search(words) is not None and not _DENIED.fullmatch(words)


def _is_message(words: str) -> bool:
    return words[:1].isalpha() and words not in {*_FALSE, "ok", "inf"} and not _DENIED.fullmatch(words)


@lru_cache(maxsize=10_000)
def _words(text: str) -> str:
    """In lower case with single spaces, and without an enum's class: `StatusType.EARLY_STOPPED` is `early stopped`."""
    text = re.sub(
        r"^<?[A-Z]\w*(?:State|Status|Type)\w*\.|^(?:State|Status)\w*\.", "", unicodedata.normalize("NFKC", text[:200])
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))
