"""Least angle regression (Efron, Hastie, Johnstone and Tibshirani, 2004), to choose among regressors."""

import numpy as np
import pandas as pd

from bankstress.arrays import Floats
from bankstress.econometrics.regression import independent_columns


def lars_path(outcome: Floats, regressors: Floats) -> tuple[list[int], Floats]:
    """The order in which independent columns of unit length enter, and their coefficients after each step."""
    gram, correlations = regressors.T @ regressors, regressors.T @ outcome
    order, path = [int(np.abs(correlations).argmax())], [np.zeros(len(gram))]
    for _ in range(len(gram)):
        # A whole step would reach the least-squares fit on the columns so far.
        direction = np.zeros(len(gram))
        direction[order] = np.linalg.solve(gram[np.ix_(order, order)], correlations[order])
        fall, highest = gram @ direction, abs(correlations[order[0]])
        step = 1.0
        if waiting := [column for column in range(len(gram)) if column not in order]:
            with np.errstate(divide="ignore", invalid="ignore"):
                ties = np.array([(highest - sign * correlations) / (highest - sign * fall) for sign in (1, -1)])
            first_tie = np.where(ties >= 0, ties, np.inf).min(axis=0)[waiting]
            order.append(waiting[first_tie.argmin()])
            step = min(first_tie.min(), 1.0)
        correlations = correlations - step * fall
        path.append(path[-1] + step * direction)
    return order, np.array(path)


def lars_selection(outcome: pd.Series, regressors: pd.DataFrame) -> list[str]:
    """The regressors at the step with the lowest Mallows' Cp."""
    y, x = (outcome - outcome.mean()).to_numpy(), (regressors - regressors.mean()).to_numpy()
    if not (usable := independent_columns(x.T @ x, (regressors**2).sum().to_numpy())):
        return []
    x = x[:, usable] / np.linalg.norm(x[:, usable], axis=0)
    order, path = lars_path(y, x)
    misses = ((y[:, None] - x @ path.T) ** 2).sum(axis=0)
    variance = misses[-1] / (len(y) - len(usable) - 1)
    best = (misses + 2 * variance * np.arange(len(path))).argmin()
    return list(regressors.columns[usable][order[:best]])
