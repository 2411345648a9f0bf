"""A formula's design matrix, in a form that does not depend on the covariates' units.

Each term is centred, made uncorrelated with those before it, and scaled. Shifting or rescaling a
covariate then leaves the matrix as it was, interactions included, and so also any prior on it.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..projection import Floats
from ..tracks import Tracks
from .columns import complete_values, in_rows, is_numeric
from .formula import MOST_TERMS, SafeFormula

_ROUNDING = 1e-8

# A term has SD 1, or less if its furthest row would then pass this. A rare level would otherwise
# have a prior that allows absurd rates and speeds.
FURTHEST = 4.0


class Design:
    """`matrix` is (rows, terms). `to_terms` takes its effects to those of the terms as written."""

    def __init__(self, tracks: Tracks, formula: Any, argument: str) -> None:
        self._formula = safe = SafeFormula(formula, argument)
        self.covariates = {
            name: complete_values(tracks, name, argument) for name in safe.columns.values()
        }
        self.levels = {
            name: sorted(values.unique().tolist())
            for name, values in self.covariates.items()
            if name in safe.as_factors or not is_numeric(values)
        }
        self._require_few_levels()
        table = self._evaluate(safe.terms, pd.DataFrame(self.covariates, range(len(tracks))))
        self._spec, raw = table.model_spec, table.to_numpy(float)[:, 1:]
        self.terms = [safe.as_written(name) for name in table.columns[1:]]
        for term, column in zip(self.terms, raw.T, strict=True):
            if (wrong := ~np.isfinite(column)).any():
                problem = f"{term} is not finite in {in_rows(tracks, wrong)}"
                raise safe.fault(problem, "Change the term, or those values.")
        self._centre = raw.mean(axis=0)
        self.to_terms = self._standardiser(raw)
        self.matrix = np.ascontiguousarray((raw - self._centre) @ self.to_terms)

    def _require_few_levels(self) -> None:
        for name, values in self.covariates.items():
            if (count := values.nunique()) == 1:
                problem = f"{name} is constant: it is {values.iloc[0]} in every row"
                raise self._formula.fault(problem, "Leave it out.")
            if name in self.levels and count > MOST_TERMS:
                words = [
                    level for level in self.levels[name] if np.isnan(pd.to_numeric(level, "coerce"))
                ]
                example = (words or self.levels[name])[0]
                raise self._formula.fault(
                    f"{name} is a factor with {count} levels, such as {example!r}",
                    "If it holds numbers, correct what is not one; or else merge its levels.",
                )

    def _evaluate(self, terms: Any, values: pd.DataFrame) -> Any:
        from formulaic.errors import FormulaicError

        safe = self._formula
        data = pd.DataFrame({own: values[name] for own, name in safe.columns.items()}, values.index)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return terms.get_model_matrix(data, context=safe.context, na_action="ignore")
        except (FormulaicError, ValueError) as error:
            cause = safe.as_written(str(error.__cause__ or error))
            raise safe.fault(f"it cannot be worked out ({cause})", "Check its terms.") from None

    def _standardiser(self, raw: Floats) -> Floats:
        n_rows, n_terms = raw.shape
        if n_terms > min(MOST_TERMS, n_rows - 1):
            raise self._formula.fault(f"it has {n_terms} terms", "Use fewer.")
        if n_terms == 0:
            return np.empty((0, 0))
        orthogonal, triangle = np.linalg.qr(raw - self._centre)
        for i, term in enumerate(self.terms):
            spread = np.linalg.norm(triangle[:, i])
            if spread <= _ROUNDING**1.5 * np.linalg.norm(raw[:, i]):
                raise self._formula.fault(f"{term} is constant", "Leave it out.")
            if abs(triangle[i, i]) < _ROUNDING * spread:
                weights = solve_triangular(triangle[:i, :i], triangle[:i, i])
                shares = np.abs(weights) * np.linalg.norm(triangle[:, :i], axis=0) / spread
                others = ", ".join(np.array(self.terms[:i])[shares > 1e-6])
                problem = (
                    f"{term} is collinear with {others}, so their effects cannot be told apart"
                )
                raise self._formula.fault(problem, "Leave one out.")
        scale = np.minimum(np.sqrt(n_rows), FURTHEST / np.abs(orthogonal).max(axis=0))
        return solve_triangular(triangle, np.diag(scale * np.sign(np.diag(triangle))))

    def typical(self) -> dict[str, Any]:
        """Each covariate's mean, or its commonest level."""
        return {
            name: values.mode().iloc[0] if name in self.levels else values.mean()
            for name, values in self.covariates.items()
        }

    def at(self, values: pd.DataFrame) -> Floats:
        """The rows of `matrix` for other values of the covariates."""
        for name, levels in self.levels.items():
            if not (known := values[name].isin(levels)).all():
                problem = f"the fit has not seen {values[name][~known].iloc[0]!r} in {name}"
                raise self._formula.fault(problem, f"Use one of {levels}.")
        values = values.astype({name: own.dtype for name, own in self.covariates.items()})
        for name in self._formula.in_splines - self.levels.keys():
            low, high = self.covariates[name].agg(["min", "max"])
            if not values[name].between(low, high).all():
                warnings.warn(
                    f"{name} goes beyond the range that was fitted, {low:.4g} to {high:.4g}. A "
                    "spline says nothing there, so it is taken to be at the nearer end.",
                    stacklevel=1,
                )
                values[name] = values[name].clip(low, high)
        raw = self._evaluate(self._spec, values).to_numpy(float)[:, 1:]
        if not np.isfinite(raw).all():
            raise self._formula.fault("a term is not finite at these values", "Use others.")
        return np.ascontiguousarray((raw - self._centre) @ self.to_terms)
