"""The forms of `[search]`."""

from rusa_tui.analysis.more_jobs import describe_more_jobs
from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.search_options import DESIGNS, KERNELS, STRATEGIES, SURROGATES
from rusa_tui.ui.forms.table_form import Key, TableForm, number, read_numbers, yes_no

_SEEDS = ("fixed", "vary")
_THESIS = "For the thesis's strategies: "


def budget_form(tuning: Tuning) -> TableForm:
    hint = f"The budget: {tuning.results.spent} used so far. Raise it to go on; the results stay."
    hint = f"{hint} {describe_more_jobs(tuning.results)}".rstrip()
    hours = [key for key in search_keys() if key.key in ("deadline", "solver_time")]
    form = TableForm(tuning, "Budget", ("search",), [number("jobs", hint, value="100"), *hours])
    return form.starting_at(tuning.results.out_of_time)


def search_form(tuning: Tuning) -> TableForm:
    return TableForm(tuning, "Budget and strategy", ("search",), search_keys())


def details_form(tuning: Tuning) -> TableForm:
    return TableForm(tuning, "Search details", ("search",), detail_keys())


def start_form(tuning: Tuning, summary: str) -> TableForm:
    keys = [key for key in search_keys() if key.key in ("jobs", "deadline")]
    return TableForm(tuning, "Start", ("search",), keys, text=summary)


def search_keys() -> list[Key]:
    strategy = "auto suits most. nqf, nnqf, cors and gutmann are the thesis's; fill and grid use no model."
    return [
        number("jobs", "The budget: how many jobs the search may run. It can be raised later.", value="100"),
        Key("strategy", strategy, "auto", choices=STRATEGIES),
        number("parallel", "How many jobs run at a time.", "every slot"),
        Key("deadline", "When the result must be ready: 14h from the start, or a date and time.", blank="none"),
        Key("solver_time", "The most that all the jobs together may run for: 200h.", blank="no limit"),
        yes_no("prune", "Stop a job that lags hopelessly behind the good ones. It needs the job's progress field."),
        Key("seeds", "With vary, jobs get new seeds, for a result that depends on {seed}.", "fixed", choices=_SEEDS),
        number("validate", "How many pairs of jobs validate the best setting at the end. 0 is none.", "automatic"),
    ]


def detail_keys() -> list[Key]:
    return [
        number("initial", "The size of the initial design, which runs before any model.", "10, or what is needed"),
        yes_no("batches", "Wait for each whole batch before proposing the next."),
        number("seed", "Seeds the search, and is each job's {seed}.", "0"),
        number("confirm", "For a noisy solver: run the leaders this many more times, with new seeds.", "off"),
        number("patience", "Stop a job that has run this many times as long as the median job.", "off"),
        Key("notify", "A command to run when the run finishes or pauses itself.", blank="off"),
        _schedule("sigma", f"{_THESIS}σ, the weight on unexplored ground, stage by stage: 0, 10, 50."),
        _schedule("sigma_c", f"{_THESIS}σc, the weight on meeting the bounds, stage by stage."),
        Key("design", f"{_THESIS}the initial design.", "lhs", choices=DESIGNS),
        Key("surrogate", f"{_THESIS}the model.", "rbf", choices=SURROGATES),
        Key("kernel", f"{_THESIS}the radial basis function.", "cubic", choices=KERNELS),
        number("smoothing", f"{_THESIS}above 0, the model need not pass through noisy results.", "0"),
        number("min_distance", f"{_THESIS}how near an earlier setting a new one may be.", "the thesis's"),
    ]


def _schedule(key: str, hint: str) -> Key:
    return Key(key, hint, blank="the thesis's", read=read_numbers)
