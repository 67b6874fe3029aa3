"""The restricted master problem: cover the legs that are left with the columns found so far."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csc_array, hstack, identity

from rusa_tui.crew.pairing.duties import Flags, Floats
from rusa_tui.crew.pairing.pricing import Column
from rusa_tui.formats.errors import RusaError

COLUMNS_PER_LEG = 3  # SciPy starts each LP afresh, so a small one matters more than few of them
SUBGRADIENT_STEPS = 60


@dataclass(frozen=True)
class Relaxation:
    cost: float
    shares: dict[Column, float]  # of the columns in use


class Master:
    def __init__(self, uncovered: Flags, open_prices: Floats, duals: Floats) -> None:
        self.uncovered = uncovered.copy()
        self.duals: Floats = np.minimum(duals, open_prices) * uncovered
        self.fixed: list[Column] = []
        self._open_prices = open_prices
        self._pool: dict[tuple[int, ...], Column] = {}

    def add(self, columns: Iterable[Column]) -> int:
        """Returns how many were new."""
        before = len(self._pool)
        self._pool.update((column.duties, column) for column in columns)
        return len(self._pool) - before

    def fix(self, column: Column) -> None:
        self.fixed.append(column)
        self.uncovered[list(column.flown)] = False
        self.duals *= self.uncovered

    def estimate_duals(self, step: float) -> None:
        """Climb the Lagrangian bound. Far cheaper than an LP, and its duals do not jump between extremes."""
        _, costs, cover = self._matrix()
        by_column = cover.T
        duals = self.duals[self.uncovered]
        ceiling = self._open_prices[self.uncovered]
        direction = np.zeros(len(duals))
        for turn in range(SUBGRADIENT_STEPS):
            shortfall = 1 - cover @ (by_column @ duals > costs).astype(float)
            direction = 0.7 * direction + 0.3 * np.maximum(shortfall, -3)
            size = step * (1 - turn / SUBGRADIENT_STEPS)
            duals = np.minimum(np.maximum(duals + size * (duals + duals.mean()) * direction, 0), ceiling)
        self.duals[self.uncovered] = duals
        self._keep_cheapest(costs - by_column @ duals, 2 * COLUMNS_PER_LEG)

    def relax(self) -> Relaxation:
        columns, costs, cover = self._matrix()
        legs = cover.shape[0]
        result = linprog(
            np.concatenate([costs, self._open_prices[self.uncovered]]),
            A_ub=-hstack([cover, identity(legs)]),
            b_ub=-np.ones(legs),
            method="highs-ds" if legs < 500 else "highs-ipm",
            options={"presolve": False},
        )
        if not result.success:
            raise RusaError(f"HiGHS could not solve the covering problem ({result.message}). Try smaller costs.")
        self.duals[self.uncovered] = duals = -result.ineqlin.marginals
        shares = result.x[: len(columns)]
        self._keep_cheapest(costs - cover.T @ duals - shares, COLUMNS_PER_LEG)
        used = {columns[index]: float(shares[index]) for index in np.flatnonzero(shares > 1e-6)}
        return Relaxation(result.fun + sum(column.cost for column in self.fixed), used)

    def solve_whole(self) -> list[Column]:
        """The best whole columns in the pool, as far as a few nodes show. No clock is used, so that runs repeat."""
        columns, costs, cover = self._matrix()
        result = milp(
            np.concatenate([costs, self._open_prices[self.uncovered]]),
            constraints=LinearConstraint(hstack([cover, identity(cover.shape[0])]), lb=1),
            integrality=1,
            bounds=(0, 1),
            options={"node_limit": 1, "mip_rel_gap": 0.002},
        )
        return [] if result.x is None else [columns[index] for index in np.flatnonzero(result.x[: len(columns)] > 0.5)]

    def _matrix(self) -> tuple[list[Column], Floats, csc_array]:
        columns = list(self._pool.values())
        legs = np.fromiter(chain.from_iterable(column.flown for column in columns), dtype=np.int32)
        offsets = np.cumsum([0, *(len(column.flown) for column in columns)])
        cover = csc_array((np.ones(len(legs)), legs, offsets), shape=(len(self.uncovered), len(columns)))
        return columns, np.array([column.cost for column in columns]), cover[np.flatnonzero(self.uncovered)]

    def _keep_cheapest(self, reduced_costs: Floats, per_leg: int) -> None:
        columns = list(self._pool.values())
        kept = np.sort(np.argsort(reduced_costs, kind="stable")[: per_leg * int(self.uncovered.sum()) + 100])
        self._pool = {columns[index].duties: columns[index] for index in kept}
