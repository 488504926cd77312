"""The built-in low-for-long path of interest rates."""

import numpy as np
import pandas as pd

from bankstress.scenarios.parameters import ScenarioParameters

_QUARTERS_TO_FALL = {"short_rate_pct": 4, "long_rate_pct": 8}


def low_for_long(today: pd.Series, quarters: int, parameters: ScenarioParameters) -> pd.DataFrame:
    """Each rate falls in a straight line to its low and stays there. One that is lower already doesn't move."""
    aims = {"short_rate_pct": parameters.low_short_rate_pct, "long_rate_pct": parameters.low_long_rate_pct}
    lows = {name: np.clip(aim, today[name] - parameters.low_max_fall_points, today[name]) for name, aim in aims.items()}
    steps = np.arange(1, quarters + 1)
    return pd.DataFrame(
        {name: np.interp(steps, [0, span], [today[name], lows[name]]) for name, span in _QUARTERS_TO_FALL.items()}
    )
