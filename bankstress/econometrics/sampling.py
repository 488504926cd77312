"""What the library asks of a Stan sampler, and Stan's own diagnostics of its draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bankstress.arrays import Flags, Floats


@dataclass(frozen=True)
class Job:
    stan_file: Path
    data: Mapping[str, Any]
    chains: int
    warmup: int
    samples: int
    seed: int
    adapt_delta: float


@dataclass(frozen=True)
class Draws:
    # Each is chains by draws.
    values: dict[str, Floats]
    divergent: Flags
    backend: str


Sampler = Callable[[Job], Draws]


def diagnose(values: Mapping[str, Floats]) -> pd.DataFrame:
    """Rank-normalised R-hat and effective sample sizes by name, whichever back end drew them."""
    import stanli

    draws = np.stack(list(values.values()), axis=-1)
    summary = stanli.Fit(list(values), draws, sampler_stats=None, max_depth=0, seed=0).summary()
    columns = {"r_hat": summary.r_hat, "ess_bulk": summary.ess_bulk, "ess_tail": summary.ess_tail}
    return pd.DataFrame(columns, index=list(values))
