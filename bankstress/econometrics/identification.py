"""Structural shocks from sign and zero restrictions on impact (Arias, Rubio-Ramírez and Waggoner, 2018).

Restrictions are a matrix of variables by shocks: +1, -1, 0, or missing where the response is free. An impact matrix
has those shocks first, then unnamed ones, so that it reproduces the covariance.
"""

from dataclasses import dataclass

import numpy as np

from bankstress.arrays import Flags, Floats, Integers
from bankstress.econometrics.var import VarDraws

_CANDIDATES_AT_ONCE = 20_000
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Impacts:
    # The draw of the reduced form that each belongs to.
    draws: Integers
    matrices: Floats
    weights: Floats

    @property
    def mean(self) -> Floats:
        return np.tensordot(self.weights, self.matrices, 1)


def draw_impacts(covariances: Floats, restrictions: Floats, wanted: int, random: np.random.Generator) -> Impacts | None:
    """About `wanted` accepted rotations, each draw being tried equally often. None if the restrictions never hold.

    The weights make the result independent of the order of the shocks. They are the paper's importance weights for
    the impulse-response parameterisation, which have a closed form when all zeros are on impact.
    """
    roots, padded = np.linalg.cholesky(covariances), _padded(restrictions)
    order = _most_zeros_first(padded)
    found: list[tuple[Integers, Floats, Floats]] = []
    while sum(len(draws) for draws, _, _ in found) < wanted and len(found) < _MOST_ROUNDS:
        tries = -(-min(_CANDIDATES_AT_ONCE, wanted * 4 ** min(len(found) + 1, 9)) // len(roots))
        draws, log_weights = np.arange(len(roots)), np.zeros(len(roots))
        earlier = np.empty((len(roots), 0, len(padded)))
        for shock in order:
            noise = random.standard_normal((len(draws), tries, len(padded)))
            root = roots[draws]
            columns, log_volume = _within_zeros(noise, root, padded[:, shock], earlier)
            responses = columns @ root.mT
            # A shock is as likely as its opposite, so turning it round saves half the tries.
            reverse = _has_signs(-responses, padded[:, shock])
            columns[reverse] *= -1
            parent, attempt = np.nonzero(reverse | _has_signs(responses, padded[:, shock]))
            earlier = np.concatenate([earlier[parent], columns[parent, attempt, None]], axis=1)
            draws, log_weights, tries = draws[parent], (log_weights - log_volume)[parent], 1
        found.append((draws, roots[draws] @ earlier[:, np.argsort(order)].mT, log_weights))
    draws, matrices, log_weights = (np.concatenate(part) for part in zip(*found, strict=True))
    if not len(draws):
        return None
    weights = np.exp(log_weights - log_weights.max())
    return Impacts(draws, matrices, weights / weights.sum())


def central_impact(covariance: Floats, restrictions: Floats, impacts: Impacts) -> Floats:
    """One matrix for simulations: each shock as near its mean as its zeros and the shocks before it allow.

    The mean itself won't do, since its shocks are correlated. If a sign is lost, the nearest accepted draw serves.
    """
    root, padded = np.linalg.cholesky(covariance), _padded(restrictions)
    order, named = _most_zeros_first(padded), restrictions.shape[1]
    aims, earlier = np.linalg.solve(root, impacts.mean).T, np.empty((0, len(padded)))
    for shock in order:
        earlier = np.vstack([earlier, _within_zeros(aims[[shock]], root, padded[:, shock], earlier)[0]])
    central = root @ earlier[np.argsort(order)].T
    if meets(central, restrictions):
        return central
    gaps = np.linalg.solve(root, impacts.matrices - impacts.mean)[..., :named]
    return impacts.matrices[(gaps**2).sum(axis=(1, 2)).argmin()]


def meets(matrices: Floats, restrictions: Floats) -> Flags:
    named = matrices[..., : restrictions.shape[1]]
    zero = np.abs(named) <= 1e-7 * np.linalg.norm(matrices, axis=-1, keepdims=True)
    held = np.where(restrictions == 0, zero, named * restrictions > 0)
    return np.asarray((held | np.isnan(restrictions)).all(axis=(-2, -1)))


def impulse_responses(model: VarDraws, impacts: Floats, periods: int) -> Floats:
    """Draws by periods by variables by shocks."""
    transition, variables = model.companions, impacts.shape[1]
    state = np.pad(impacts, ((0, 0), (0, transition.shape[-1] - variables), (0, 0)))
    responses = []
    for _ in range(periods):
        responses.append(state[:, :variables])
        state = transition @ state
    return np.stack(responses, axis=1)


def _padded(restrictions: Floats) -> Floats:
    variables, shocks = restrictions.shape
    return np.column_stack([restrictions, np.full((variables, variables - shocks), np.nan)])


def _most_zeros_first(padded: Floats) -> Integers:
    zeros = (padded == 0).sum(axis=0)
    order = np.argsort(-zeros, kind="stable")
    if (zeros[order] >= len(padded) - np.arange(len(padded))).any():
        raise ValueError("more zero restrictions than the variables allow")
    return order


def _within_zeros(vectors: Floats, root: Floats, restriction: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """Unit vectors that meet the zeros and are orthogonal to earlier shocks, and the log volume of those conditions."""
    rows = np.concatenate([root[..., restriction == 0, :], earlier], axis=-2)
    gram = rows @ rows.mT
    free = vectors - np.linalg.solve(gram, rows @ vectors.mT).mT @ rows
    return free / np.linalg.norm(free, axis=-1, keepdims=True), np.linalg.slogdet(gram)[1] / 2


def _has_signs(responses: Floats, restriction: Floats) -> Flags:
    signed = np.abs(restriction) == 1
    return (responses[..., signed] * restriction[signed] > 0).all(axis=-1)
