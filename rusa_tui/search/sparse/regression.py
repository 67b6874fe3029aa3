"""A Bayesian model of results over settings and instances, fitted by expectation propagation.

    y = level(instance) + Σ weight shape(setting) + local(setting) + interaction(setting, instance) + noise

The weights have the sparse prior of `priors`. The local part is a Gaussian process along the parameters that matter,
which takes up how they interact, with a rough share that only very close settings have in common.
The noise has heavy tails, and a size for each instance. A result may be only a bound.

points: (n, axes).  instances: (n,), indices.  y: (n,), lower is better.  sides: (n,), 0 for a result, 1 where the
truth is above y and -1 where it is below.  mix: (instances,), how much each instance counts in a prediction.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from rusa_tui.search.encoding import Array, Indices
from rusa_tui.search.models.likelihood import inverse_root
from rusa_tui.search.sparse.basis import Basis
from rusa_tui.search.sparse.priors import EFFECT, END, SWITCHED, WeightPrior

_ROUNDS = 16
_RESHAPING_ROUNDS = (0, 3, 6, 10)  # those in which the local part learns which parameters matter
_SWITCHING_ROUND, _SWITCHES = 4, 3
_DAMPING = 0.6
_FREEDOM = 8  # of the noise's Student's t
_MEAN_VARIANCE = 25.0
_FAR = 10  # in spreads
_LEAST_NOISE = 1e-4
# The local part's squared distance between two typical jobs: less with many parameters, where it would only fit noise.
_SHORTNESS = 1, 4
_ROUGH = 100  # the rough part's length scale, as the local part's over the root of this
LEVEL, LOCAL, INTERACTION, SENSITIVITY, ROUGHNESS = range(5)
# The variances at first, in units of the results' spread, and how many results each guess counts as.
_FIRST_VARIANCES = np.array([4.0, 0.2, 0.08, 0.1, 0.1])
_GUESS_WEIGHTS = np.array([0.3, 1.0, 1.0, 1.0, 0.5])
_INSTANCE_NOISE_WEIGHT = 4.0  # an instance's noise is the common one until it has about so many results


class Sites(NamedTuple):
    """Points, prepared for one model."""

    shapes: Array
    scaled: Array
    effects: Array  # the weighted shapes, less their mean over the jobs


class Regression:
    def __init__(
        self,
        basis: Basis,
        points: Array,
        instances: Indices,
        y: Array,
        sides: Array,
        count: int,
        *,
        spread: float = 0,
        for_search: bool = False,
    ) -> None:
        """`count` is the number of instances. With a `spread`, that is taken as the results' own."""
        self.basis, self._instances = basis, instances
        self.jobs = np.bincount(instances, minlength=count)
        medians = np.array([np.median(y[instances == i] if jobs else y) for i, jobs in enumerate(self.jobs)])
        self.spread = spread or _spread(y, medians[instances], int(np.count_nonzero(self.jobs)))
        # Levels that are far apart say nothing of each other, and would make the matrix singular.
        self._offsets = medians if medians.std() > _FAR * self.spread else np.full(count, np.median(y))
        # How awful an awful result is says little of the good settings, so to the search it is only a bound.
        defaults = (y - medians[instances])[~basis.changed(points).any(axis=1)]
        usual = medians[instances] + max(0, np.median(defaults) if len(defaults) else 0)
        worst = usual + (2.5 if for_search else 3 * _FAR) * self.spread
        self._sides = np.where(y > worst, 1.0, sides)
        y = np.clip(y, medians[instances] - 3 * _FAR * self.spread, worst)
        self._y = (y - self._offsets[instances]) / self.spread
        self._shapes, self._features = basis.values(points), basis.encoding.features(points)
        self._same = instances[:, None] == instances
        self._switches = np.empty(0, dtype=np.intp)
        self.prior = self._new_prior()
        self._variances = _FIRST_VARIANCES.copy()
        self._variances[LEVEL] = _FAR**2 if np.ptp(self._offsets) else max(self._y.var(), 1.0)
        self._variances[[LEVEL, INTERACTION, SENSITIVITY]] *= count > 1
        self._first_variances = self._variances.copy()
        self._noise, self._noise_factors, self._slope = 0.25, np.ones(count), 0.0
        self._fit(noise_is_known=bool(spread))

    def sites(self, points: Array) -> Sites:
        shapes = self._with_switches(self.basis.values(points))
        scaled = self.basis.encoding.features(points) * self._stretch
        return Sites(shapes, scaled, shapes @ self._effect_weights - self._mean_effect)

    def mean(self, sites: Sites, mix: Array) -> Array:
        return self._mean(sites, self._links(sites, mix), mix)

    def posterior(self, sites: Sites, mix: Array, joint: bool = False) -> tuple[Array, Array]:
        """The means, and the variances or else the whole covariance, without the noise."""
        links = self._links(sites, mix)
        whitened, weighted = links @ self._root.T, sites.shapes * self._weight_variances
        level, local, interaction, sensitivity, rough = self._variances * [mix @ mix, 1, mix @ mix, mix @ mix, 1]
        if joint:
            near, same = _nearness(sites.scaled, sites.scaled)
            prior = weighted @ sites.shapes.T + (local + interaction) * near + rough * same
            variances = prior + sensitivity * np.outer(sites.effects, sites.effects) - whitened @ whitened.T
        else:
            prior = np.einsum("ij,ij->i", weighted, sites.shapes) + local + interaction + rough
            variances = prior + sensitivity * sites.effects**2 - np.einsum("ij,ij->i", whitened, whitened)
        return self._mean(sites, links, mix), self.spread**2 * (variances + level + _MEAN_VARIANCE)

    def differences(self, sites: Sites, reference: Sites, mix: Array) -> tuple[Array, Array]:
        """The mean and variance of each point's value less that of one reference point."""
        links, shapes = self._links(sites, mix) - self._links(reference, mix), sites.shapes - reference.shapes
        _, local, interaction, sensitivity, rough = self._variances * [0, 1, mix @ mix, mix @ mix, 1]
        near, same = _nearness(sites.scaled, reference.scaled)
        prior = shapes**2 @ self._weight_variances + sensitivity * (sites.effects - reference.effects) ** 2
        prior += 2 * (local + interaction) * (1 - near[:, 0]) + 2 * rough * (1 - same[:, 0])
        variances = np.maximum(prior - ((links @ self._root.T) ** 2).sum(axis=1), 0)
        return self.spread * (shapes @ self._means + links @ self._alpha), self.spread**2 * variances

    @property
    def levels(self) -> Array:
        """Each instance's level, up to a constant."""
        pulls = np.bincount(self._instances, self._alpha, len(self.jobs))
        return np.asarray(self._offsets + self.spread * self._variances[LEVEL] * pulls)

    @property
    def noises(self) -> Array:
        """The variance of a good setting's result on each instance, apart from rare outliers."""
        return self.spread**2 * self._noise * self._noise_factors

    @property
    def interaction(self) -> float:
        """The variance of a setting's effect from one instance to the next."""
        return float(self.spread**2 * self._variances[INTERACTION])

    def noise_growth(self, sites: Sites) -> Array:
        """How many times the variance of a good setting's result a poor one's is."""
        return np.asarray(1 + self._slope * np.maximum(sites.effects - self._good_effect, 0) ** 2 / self._noise)

    def draw(self, count: int, point: Array, rng: np.random.Generator) -> Array:
        """(count, shapes of the basis): weights that may be the true ones, with the switches as at one point."""
        owners, shapes = self.basis.owners, self.basis.values(point)[0]
        active = [np.ones(len(owners)), *((shapes[s] > 0) * (owners != owners[s]) for s in self._switches)]
        return np.asarray((self.prior.draw(count, rng).reshape(count, len(active), -1) * active).sum(axis=1))

    def leave_out(self) -> tuple[Array, Array]:
        """Each result's mean and variance, noise included, as the other results predict it."""
        precisions = np.einsum("ij,ij->j", self._root, self._root)
        means = self._offsets[self._instances] + self.spread * (self._targets - self._alpha / precisions)
        return means, self.spread**2 / precisions

    def _mean(self, sites: Sites, links: Array, mix: Array) -> Array:
        return np.asarray(mix @ self._offsets + self.spread * (sites.shapes @ self._means + links @ self._alpha))

    def _links(self, sites: Sites, mix: Array) -> Array:
        shares, (level, local, interaction, sensitivity, rough) = mix[self._instances], self._variances
        near, same = _nearness(sites.scaled, self._scaled)
        links = (sites.shapes * self._weight_variances) @ self._shapes.T + (_MEAN_VARIANCE + level * shares)
        links += near * (local + interaction * shares) + rough * same
        return np.asarray(links + np.outer(sites.effects, sensitivity * shares * self._effects))

    def _fit(self, noise_is_known: bool) -> None:
        n, bounds = len(self._y), self._sides != 0
        self._means, self._weight_variances = self.prior.mean.copy(), self.prior.variance.copy()
        self._targets = self._y + 0.5 * self._sides
        tails, slack = np.ones(n), 0.5 * bounds  # a bound is stood in for by a result with this much more variance
        for done in range(_ROUNDS + 1):
            if done in _RESHAPING_ROUNDS:
                parts = self._reshape(done)
            if done == _SWITCHING_ROUND:
                self._add_switches()
            poorness = np.maximum(self._effects - self._good_effect, 0) ** 2
            usual = (self._noise + self._slope * poorness) * self._noise_factors[self._instances]
            matrix = (self._shapes * self._weight_variances) @ self._shapes.T + _MEAN_VARIANCE
            matrix += np.tensordot(self._variances, parts, 1)
            matrix.flat[:: n + 1] += usual * tails + slack
            self._root = inverse_root(matrix)
            inverse = self._root.T @ self._root
            self._alpha = inverse @ (self._targets - self._shapes @ self._means)
            if done == _ROUNDS:
                break
            precisions = np.diagonal(inverse)
            self._update_weights(inverse)
            if done:
                self._update_variances(inverse, parts)
            if done and not noise_is_known:
                self._update_noise(precisions, usual * tails, poorness)
                errors = (usual * tails * self._alpha) ** 2 + usual * tails * (1 - usual * tails * precisions)
                tails = np.where(bounds, 1, (_FREEDOM + errors / usual) / (_FREEDOM + 1))
            if bounds.any():
                slack = self._update_bounds(precisions, slack)

    def _add_switches(self) -> None:
        """A solver's switches decide what its other options do. Let the most promising ones do so here."""
        switches = self.basis.switches
        promise = (np.sqrt(self.prior.variance) - self.prior.mean)[switches] * (self._shapes[:, switches] > 0).mean(
            axis=0
        ) ** 0.5
        self._switches = switches[np.argsort(-promise, kind="stable")[: min(_SWITCHES, np.count_nonzero(promise > 0))]]
        self._shapes, self.prior, known = self._with_switches(self._shapes), self._new_prior(), len(self._means)
        self._means = np.append(self._means, self.prior.mean[known:])
        self._weight_variances = np.append(self._weight_variances, self.prior.variance[known:])

    def _with_switches(self, shapes: Array) -> Array:
        owners = self.basis.owners
        return np.hstack([shapes, *(shapes * np.outer(shapes[:, s] > 0, owners != owners[s]) for s in self._switches)])

    def _new_prior(self) -> WeightPrior:
        basis, copies = self.basis, len(self._switches)
        groups = np.where(basis.ends, basis.owners.max() + 1 + np.arange(len(basis.ends)), basis.owners)
        roles = np.append(np.where(basis.ends, END, EFFECT), np.full(copies * len(groups), SWITCHED))
        groups = np.concatenate([groups + copy * (groups.max() + 1) for copy in range(copies + 1)])
        return WeightPrior(groups, roles, np.append(basis.leans, np.zeros(copies * len(basis.leans))))

    def _reshape(self, done: int) -> Array:
        """The covariances that `_variances` multiply."""
        squares = (self.prior.mean**2 + 0.5 * self.prior.variance) * (self._shapes**2).mean(axis=0)
        relevance = np.sqrt(np.bincount(self.basis.owners, squares[: len(self.basis.owners)])) + 1e-9
        shortness = np.clip(100 / len(relevance), *_SHORTNESS)
        weights = relevance[self.basis.encoding.owners]
        self._stretch = np.sqrt(
            shortness * weights / max(2 * self._features.var(axis=0) @ weights, 0.05 * relevance.sum())
        )
        self._scaled = self._features * self._stretch
        self._effect_weights = self.prior.mean * (done > 0)
        effects = self._shapes @ self._effect_weights
        self._mean_effect = effects.mean()
        self._effects = effects - self._mean_effect
        self._good_effect = np.quantile(self._effects, 0.2)
        self._slope = self._slope or (0.05 if done else 0)
        near, same = _nearness(self._scaled, self._scaled)
        return np.array(
            [self._same, near, self._same * near, self._same * np.outer(self._effects, self._effects), same]
        )

    def _update_weights(self, inverse: Array) -> None:
        seen = np.maximum(np.einsum("ij,ij->j", self._shapes, inverse @ self._shapes), 0)
        left = np.maximum(1 - self._weight_variances * seen, 1e-9)
        precisions, shifts = seen / left, (seen * self._means + self._alpha @ self._shapes) / left
        self.prior.observe(precisions, shifts)
        # A weight that may be 0 or large has more variance than any normal prior could give it.
        own = np.maximum(1 / self.prior.variance - precisions, 0.15 / self.prior.variance)
        own = np.exp(_DAMPING * np.log(own) - (1 - _DAMPING) * np.log(self._weight_variances))
        current = self._means + self._weight_variances * (self._alpha @ self._shapes)
        wanted = _DAMPING * self.prior.mean + (1 - _DAMPING) * current
        self._means, self._weight_variances = (wanted * (own + precisions) - shifts) / own, 1 / own

    def _update_variances(self, inverse: Array, parts: Array) -> None:
        """MacKay's step for each variance, with the first guess as a few results more."""
        explained = self._variances**2 * ((parts @ self._alpha) @ self._alpha)
        freedom = self._variances * np.tensordot(parts, inverse, 2)
        guesses = self._first_variances * np.array([1, *[min(1, 4 * self._noise + self._variances[LOCAL])] * 4])
        self._variances = (explained + _GUESS_WEIGHTS * guesses) / (freedom + _GUESS_WEIGHTS)

    def _update_noise(self, precisions: Array, noises: Array, poorness: Array) -> None:
        squares, freedom = noises * self._alpha**2, noises * precisions  # equal in expectation
        base = self._noise / (self._noise + self._slope * poorness)
        self._noise = max(_LEAST_NOISE, float((self._noise * (squares @ base) + 0.02) / (freedom @ base + 0.5)))
        self._slope = min(0.2, self._slope * float((squares @ (1 - base) + 0.5) / (freedom @ (1 - base) + 0.5)))
        common = (squares.sum() + 0.5) / (freedom.sum() + 0.5)
        own = np.bincount(self._instances, squares / common, len(self.jobs)) * self._noise_factors
        counts = np.bincount(self._instances, freedom, len(self.jobs))
        factors = (own + _INSTANCE_NOISE_WEIGHT) / (counts + _INSTANCE_NOISE_WEIGHT)
        self._noise_factors = factors / math.exp(np.log(factors)[self._instances].mean())

    def _update_bounds(self, precisions: Array, slack: Array) -> Array:
        """Move each stand-in halfway to what its bound and the other results imply."""
        bounds, sides = self._sides != 0, self._sides
        means, variances = self._targets - self._alpha / precisions, np.maximum(1 / precisions - slack, 1e-9)
        z = sides * (means - self._y) / np.sqrt(variances)
        hazards = np.exp(-z * z / 2 - log_ndtr(z)) / math.sqrt(2 * math.pi)
        shrinkage = np.clip(hazards * (z + hazards), 1e-3, 0.9)
        targets = means + sides * np.sqrt(variances) * hazards / shrinkage
        old, new = 1 / np.where(bounds, slack, 1), shrinkage / (1 - shrinkage) / variances
        self._targets = np.where(bounds, (old * self._targets + new * targets) / (old + new), self._y)
        return np.asarray(np.where(bounds, 2 / (old + new), 0))


def _nearness(first: Array, second: Array) -> tuple[Array, Array]:
    """The correlations of the local part, and of the rough part."""
    squares = (
        np.einsum("ij,ij->i", first, first)[:, None] + np.einsum("ij,ij->i", second, second) - 2 * first @ second.T
    )
    squares = np.maximum(squares, 0)
    return np.exp(-squares), np.exp(-np.minimum(_ROUGH * squares, 50))


def _spread(y: Array, medians: Array, instances: int) -> float:
    """The standard deviation within an instance, with the wildest results pulled in."""
    offsets = np.abs(y - medians)
    if not offsets.any():
        return 0.1 * float(y.std()) or 1e-9 * (abs(float(y[0])) or 1)
    offsets = np.minimum(offsets, 5 * np.quantile(offsets[offsets > 0], 0.6))
    return math.sqrt(offsets @ offsets / max(1, len(y) - instances))
