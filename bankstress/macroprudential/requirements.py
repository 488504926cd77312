"""Capital targets and the limit on distributions (equation 6 and Appendix B.5.3). All figures are in percent."""

from collections.abc import Mapping

import numpy as np

from bankstress.arrays import Floats
from bankstress.macroprudential.parameters import MacroprudentialParameters

# The share of profit that may be paid in each quartile of the combined buffer, and above it.
_MDA_FACTORS = np.array([0, 0.2, 0.4, 0.6, 1])
_TIER1_SHARE = 0.75


def cet1_requirement(pillar2: Floats, parameters: MacroprudentialParameters) -> Floats:
    return parameters.minimum_cet1_pct + parameters.pillar2_cet1_share_pct / 100 * pillar2


def capital_target(pillar2: Floats, buffer: Floats, parameters: MacroprudentialParameters) -> Floats:
    return cet1_requirement(pillar2, parameters) + buffer + parameters.guidance_pct


def mda_factor(
    ratios: Mapping[str, Floats], pillar2: Floats, buffer: Floats, parameters: MacroprudentialParameters
) -> Floats:
    """Article 141 of the Capital Requirements Directive: only CET1 that no requirement uses counts for the buffer."""
    spare = np.minimum.reduce(
        [
            ratios["cet1"] - cet1_requirement(pillar2, parameters),
            ratios["tier1"] - (parameters.minimum_cet1_pct + 1.5 + _TIER1_SHARE * pillar2),
            ratios["total"] - (parameters.minimum_cet1_pct + 3.5 + pillar2),
        ]
    )
    return _MDA_FACTORS[(spare[:, None] >= buffer[:, None] * np.arange(1, 5) / 4).sum(axis=1)]
