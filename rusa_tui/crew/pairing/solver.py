"""Column generation, with a dive to whole pairings."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rusa_tui.crew.legs import DAY, HOUR, MAX_PAIRING, Leg, Pairing, Timetable
from rusa_tui.crew.pairing.duties import LegArrays
from rusa_tui.crew.pairing.master import Master, Relaxation
from rusa_tui.crew.pairing.pricing import Column, Pricer
from rusa_tui.crew.pairing.rules import Rules, Solution, evaluate

WINDOW_LEGS = 1500  # a longer timetable is solved in overlapping windows
MIN_WINDOW = 7 * DAY
WARM_UP_STEPS = np.geomspace(0.03, 0.004, 10)
ROOT_ROUNDS = 30
DIVE_ROUNDS = 3
LEGS_PER_GUESS = 100  # a dive's step rounds up one doubtful column for so many uncovered legs
TAIL_LEGS = 70  # rounding costs most at the end, where a MIP is cheap
STALLED = 2e-4  # of the LP's cost, in a round


def solve(timetable: Timetable, rules: Rules, on_improved: Callable[[Solution], None] = lambda _: None) -> Solution:
    best = evaluate([], len(timetable.legs), rules)
    settled: list[Pairing] = []
    for window, settle_before in _windows(timetable.legs):
        cheapest = evaluate(settled, len(timetable.legs), rules)
        for pairings in _dive(window, timetable.bases, rules, {leg for kept in settled for leg in kept.flown}):
            solution = evaluate(_flown_once([*settled, *pairings]), len(timetable.legs), rules)
            cheapest = min(cheapest, solution, key=lambda solution: solution.steered_cost)
            if solution.steered_cost < best.steered_cost - 1e-6:
                best = solution
                on_improved(best)
        settled = [pairing for pairing in cheapest.pairings if pairing.start < settle_before]
    return best


def _windows(legs: Sequence[Leg]) -> Iterator[tuple[Sequence[Leg], int]]:
    """Runs of legs, each with the time before which a pairing that starts has seen every leg within its reach."""
    while len(legs) > WINDOW_LEGS:
        end = max(legs[WINDOW_LEGS].departure, legs[0].departure + MIN_WINDOW)
        if end + DAY > legs[-1].departure:
            break
        yield [leg for leg in legs if leg.departure < end], end - MAX_PAIRING
        legs = [leg for leg in legs if leg.departure >= end - MAX_PAIRING]
    yield legs, legs[-1].arrival


def _dive(legs: Sequence[Leg], bases: Sequence[str], rules: Rules, covered: set[Leg]) -> Iterator[list[Pairing]]:
    """Solve the LP, fix the columns that it is surest of, and generate more for the rest. Yields each LP, rounded."""
    arrays = LegArrays(legs, bases)
    pricer = Pricer(arrays, rules)
    riding = rules.deadhead_cost * arrays.block
    open_prices = rules.open_leg_price + riding
    guess = riding + (rules.duty_cost + rules.rest_cost + 24 * rules.away_cost) * arrays.block / (5 * HOUR)
    master = Master(np.array([leg not in covered for leg in legs]), open_prices, guess)
    if not master.uncovered.any():
        return
    for step in WARM_UP_STEPS:
        master.add(pricer.price(master.duals))
        master.estimate_duals(step)
    rounds = ROOT_ROUNDS
    while master.uncovered.any():
        for relaxation in _generate(master, pricer, rounds):
            yield [_pairing(column, pricer, legs) for column in _rounded(master, relaxation)]
        if master.uncovered.sum() <= TAIL_LEGS:
            yield [_pairing(column, pricer, legs) for column in master.fixed + master.solve_whole()]
            return
        if not _fix_surest(master, relaxation):
            return
        rounds = DIVE_ROUNDS


def _generate(master: Master, pricer: Pricer, rounds: int) -> Iterator[Relaxation]:
    """Each LP in turn, until pricing no longer improves it."""
    previous = np.inf
    for rounds_left in reversed(range(rounds)):
        steady = master.duals.copy()
        relaxation = master.relax()
        yield relaxation
        if not rounds_left or not master.add(pricer.price(master.duals)):
            return
        if previous - relaxation.cost < STALLED * relaxation.cost:
            return
        # The LP's duals sit at a corner; halfway back to the last ones they price more lasting columns.
        master.add(pricer.price((steady + master.duals) / 2))
        previous = relaxation.cost


def _by_share(relaxation: Relaxation) -> list[Column]:
    return sorted(relaxation.shares, key=lambda column: (-round(relaxation.shares[column], 6), column.duties))


def _rounded(master: Master, relaxation: Relaxation) -> list[Column]:
    uncovered = set(np.flatnonzero(master.uncovered).tolist())
    columns = list(master.fixed)
    for column in _by_share(relaxation):
        if not uncovered.isdisjoint(column.flown):
            columns.append(column)
            uncovered.difference_update(column.flown)
    return columns


def _fix_surest(master: Master, relaxation: Relaxation) -> bool:
    """Fix the whole columns, and a few of the largest fractions that have no leg in common."""
    guesses = 1 + int(master.uncovered.sum()) // LEGS_PER_GUESS
    taken: set[int] = set()
    before = len(master.fixed)
    for column in _by_share(relaxation):
        if relaxation.shares[column] > 0.999:
            master.fix(column)
        elif guesses and taken.isdisjoint(column.flown) and master.uncovered[list(column.flown)].any():
            master.fix(column)
            taken.update(column.flown)
            guesses -= relaxation.shares[column] < 0.75
    return len(master.fixed) > before


def _pairing(column: Column, pricer: Pricer, legs: Sequence[Leg]) -> Pairing:
    members = [leg for leg in pricer.duties.legs[list(column.duties)].ravel().tolist() if leg >= 0]
    ridden = frozenset(legs[leg] for leg in members if leg not in column.flown)
    return Pairing(tuple(legs[leg] for leg in members), ridden)


def _flown_once(pairings: list[Pairing]) -> list[Pairing]:
    """Of the crews that cover a leg, the first flies it and the others ride. A crew left with no flying stays home."""
    flown: set[Leg] = set()
    kept = []
    for pairing in pairings:
        if own := set(pairing.flown) - flown:
            flown |= own
            kept.append(Pairing(pairing.legs, frozenset(pairing.legs) - own))
    return kept
