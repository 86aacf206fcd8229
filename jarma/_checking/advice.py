"""From the evidence about a fit to named problems, their gravity, and what to say of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jarma._checking.residuals import LEAST_RESIDUALS, Residuals, default_lags, examine_residuals
from jarma._checking.roots import Roots, examine_roots
from jarma._descriptive.blocks import Batch
from jarma._panel.models import Models
from jarma._panel.state import State
from jarma._panel.status import MESSAGES, Status
from jarma._ragged import Ragged

# Evidence is counted in powers of ten of a p-value, up to a limit. A fault of the model itself counts as:
_STRUCTURAL, _MOST_EVIDENCE = 4.0, 30.0


class Problem(NamedTuple):
    tests: tuple[str, ...]
    weight: float  # less for what harms only the intervals or the estimates
    sentence: Callable[[Case, int], str]
    yields_to: tuple[str, ...] = ()  # Beside one of these its mend is not given, as the two would clash.


@dataclass(frozen=True, eq=False)
class Case:
    """All that is known of a batch of fits. Only the `tested` series have evidence."""

    models: Models
    period: int
    tested: np.ndarray
    residuals: Residuals
    roots: Roots
    terms: np.ndarray  # the names of the coefficients
    insignificant: np.ndarray  # (series, terms)
    no_stderr: np.ndarray
    alpha: float
    transformable: np.ndarray  # positive, and not transformed yet
    outliers_sought: bool

    @cached_property
    def failed(self) -> dict[str, np.ndarray]:
        """By Bonferroni's rule, so that a true model fails any test with probability about `alpha`."""
        tests = self.residuals.tests
        return {name: test.pvalue < self.alpha / len(tests) for name, test in tests.items()}

    @cached_property
    def gravity(self) -> dict[str, np.ndarray]:
        """For each problem the weight of the evidence; zero for a series without it."""
        structural = {
            "not_converged": self.tested & (self.models.status == Status.NOT_CONVERGED),
            "over_differenced": _found(self.roots.undone),
            "unit_root": _found(self.roots.ar_unit),
            "common_factor": _found(self.roots.common_ar),
        }
        gravity = {}
        for name, problem in PROBLEMS.items():
            evidence = _STRUCTURAL * structural.get(name, np.zeros(len(self.tested)))
            for test in problem.tests:
                digits = -np.log10(np.maximum(self.residuals.tests[test].pvalue, 10**-_MOST_EVIDENCE))
                evidence = np.maximum(evidence, np.where(self.failed[test], digits, 0))
            gravity[name] = problem.weight * evidence
        return gravity

    def problems(self, i: int) -> tuple[str, ...]:
        return tuple(name for name, gravity in self.gravity.items() if gravity[i])

    def sentence(self, name: str, i: int) -> str:
        text = PROBLEMS[name].sentence(self, i)
        clash = any(self.gravity[other][i] for other in PROBLEMS[name].yields_to)
        return text.partition(" Try ")[0] if clash else text

    def notes(self, i: int) -> Iterator[str]:
        """What is worth knowing, but is common in a true model too."""
        fits = not self.gravity["autocorrelation"][i]
        if self.insignificant[i].any():
            weak = ", ".join(self.terms[self.insignificant[i]])
            yield (
                f"Not significant at {100 * self.alpha:g}%: {weak}."
                + " A smaller model may forecast as well." * fits
            )
        if self.no_stderr[i]:
            yield (
                "The Hessian is not positive definite, so no coefficient is tested."
                + " Try a smaller model." * fits
            )
        for root, side in _each(self.roots.ma_unit[i]):
            yield f"The {side}MA root {_root(root)} is near the unit circle, so standard errors are rough."
        if self.residuals.ar_order[i] > 0 and fits:
            yield f"AICC prefers AR({self.residuals.ar_order[i]}) to white noise for the residuals, narrowly."

    def statistic(self, test: str, i: int) -> float:
        return self.residuals.tests[test].statistic[i]


def examine(
    state: State, errors: Callable[[], tuple[Ragged, np.ndarray]], lags: ArrayLike | None, alpha: float
) -> Case:
    """The case of a fit. `errors` gives its residuals and standard errors, once the arguments have passed."""
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise ValueError(f"alpha is the rate of false alarms, between 0 and 1, such as 0.05; got {alpha!r}")
    models = state.models
    period = models.period if models.period > 1 else state.sample.labels.period or 1
    fitted_df = models.free[:, : models.shape.size].sum(axis=1)
    if lags is None:
        lags = default_lags(models.nobs, fitted_df, period)
    else:
        lags = Batch(state.sample.values, "list").counts(lags, "lags", 1)
        if (lags <= fitted_df).any():
            raise ValueError(f"lags must exceed a model's {fitted_df.max()} ARMA coefficients; use more")
    tested = models.ok & ~models.perfect & (models.nobs >= LEAST_RESIDUALS)
    x, stderr = errors()
    x = replace(x, values=np.where(np.repeat(tested, x.lengths), x.values, np.nan))
    return Case(
        models,
        period,
        tested,
        examine_residuals(x, lags, fitted_df, models),
        examine_roots(models, tested),
        terms=np.array(state.parameter_names, object),
        insignificant=tested[:, None]
        & (np.abs(models.estimates) < -NormalDist().inv_cdf(float(alpha) / 2) * stderr),
        no_stderr=(models.free & np.isnan(stderr)).any(axis=1),
        alpha=float(alpha),
        transformable=np.isnan(models.lam) & (state.sample.values.first(lambda y: y <= 0) < 0),
        outliers_sought=state.recipe.outliers,
    )


def _found(roots: np.ndarray) -> np.ndarray:
    return ~np.isnan(roots).all(axis=1)


def _each(roots: np.ndarray) -> list[tuple[complex, str]]:
    return [(root, "seasonal " * (side > 0)) for side, root in enumerate(roots.tolist()) if root == root]


def _root(inverse: complex) -> str:
    root = 1 / inverse
    return f"{root.real:.3f}" + (f" ± {abs(root.imag):.3f}i" if root.imag else "")


def _not_converged(case: Case, i: int) -> str:
    return MESSAGES[Status.NOT_CONVERGED].capitalize() + "."


def _over_differenced(case: Case, i: int) -> str:
    (d, *each), undone = case.models.orders[i, 1::3], _each(case.roots.undone[i])
    D = max(each)
    regular = f"d = {d - 1}, with {'a mean or a trend' if d + D == 1 else 'include_mean=True'}"
    seasonal = f"D = {D - 1}, with Fourier terms for a fixed season"
    if not undone:
        return (
            f"Over-differenced: the residuals' running sum never wanders. Try {regular if d else seasonal}."
        )
    roots = " and ".join(f"the {side}MA root {_root(root)}" for root, side in undone)
    mends = ", or ".join(seasonal if side else regular for _, side in undone)
    return f"Over-differenced: {roots} nearly undo{'es' * (len(undone) == 1)} a difference. Try {mends}."


def _unit_root(case: Case, i: int) -> str:
    root, side = _each(case.roots.ar_unit[i])[0]
    if abs(np.angle(root)) < 0.1:
        mend = f"a {side}difference in its place"
    else:
        cycle = (
            2
            * np.pi
            / abs(np.angle(root))
            * (1, *case.models.periods)[np.isnan(case.roots.ar_unit[i]).argmin()]
        )
        mend = f"a seasonal difference or Fourier terms, for a cycle of {cycle:.1f} steps"
    return f"The {side}AR root {_root(root)} is near the unit circle: it may not be stationary. Try {mend}."


def _autocorrelation(case: Case, i: int) -> str:
    lag, order = case.residuals.peak_lag[i], case.residuals.ar_order[i]
    if case.period > 1 and lag % case.period == 0:
        mend = f"a further seasonal AR or MA term of period {case.period}"
    elif lag > 3 and case.period == 1:
        mend = f"seasonal terms if {lag} is a season, or else a larger p or q"
    else:
        mend = "a larger p or q"
    fitted = f", and AICC fits them an AR({order})" if order > 0 else ""
    return (
        f"The residuals are correlated, most at lag {lag} ({case.residuals.peak[i]:.2f}){fitted}. Try {mend}."
    )


def _mean(case: Case, i: int) -> str:
    side = "low" if case.statistic("mean", i) > 0 else "high"
    mend = "estimating the mean afresh, or a difference" if case.models.has_mean[i] else "include_mean=True"
    return f"The residuals' mean is not zero: the predictions run {side}. Try {mend}."


def _trend(case: Case, i: int) -> str:
    rising = case.statistic("rank" if case.failed["rank"][i] else "difference_sign", i) > 0
    return f"The residuals tend to {'rise' if rising else 'fall'}. Try one more difference, or a trend."


def _common_factor(case: Case, i: int) -> str:
    (ar, side), (ma, _) = _each(case.roots.common_ar[i])[0], _each(case.roots.common_ma[i])[0]
    return (
        f"A nearly common factor: the {side}AR root {_root(ar)} all but cancels the MA root {_root(ma)}. "
        f"Try lowering both {'P and Q' if side else 'p and q'} by {2 if ar.imag and ma.imag else 1}."
    )


def _changing_variance(case: Case, i: int) -> str:
    ratio = case.statistic("constant_variance", i)
    mend = 'transform="log" or "boxcox", or ' if case.transformable[i] else ""
    return (
        f"The variance changes: in the last third it is {ratio:.3g} times that in the first, so the "
        f"intervals are too {'narrow' if ratio > 1 else 'wide'}. Try {mend}fitting the recent part alone."
    )


def _volatility(case: Case, i: int) -> str:
    return (
        "Large residuals come in clusters, so intervals are too narrow in rough spells."
        + " Try a transform." * bool(case.transformable[i])
    )


def _not_normal(case: Case, i: int) -> str:
    mends = ["outliers=True"] * (not case.outliers_sought) + ["a transform"] * bool(case.transformable[i])
    listed = " or ".join([*mends, "sample_paths(bootstrap=True)"])
    return f"The residuals are not normal, so the intervals may mislead. Try {listed}."


# In the order to mend them: an earlier one often causes a later one.
PROBLEMS = {
    "not_converged": Problem((), 1.0, _not_converged),
    "over_differenced": Problem(("partial_sums",), 1.0, _over_differenced),
    "unit_root": Problem((), 1.0, _unit_root, ("over_differenced",)),
    "nonzero_mean": Problem(("mean",), 1.0, _mean, ("over_differenced",)),
    "trend": Problem(("difference_sign", "rank"), 1.0, _trend, ("over_differenced",)),
    "autocorrelation": Problem(
        ("ljung_box", "yule_walker", "turning_point"), 1.0, _autocorrelation, ("not_converged",)
    ),
    "common_factor": Problem((), 0.5, _common_factor, ("autocorrelation",)),
    "changing_variance": Problem(("constant_variance",), 0.75, _changing_variance),
    "volatility": Problem(("mcleod_li",), 0.25, _volatility),
    "not_normal": Problem(("jarque_bera", "shapiro_wilk"), 0.25, _not_normal),
}
