"""The consistency loop (IMF Working Paper 06/33, section III.A and Figure 2)."""

from collections.abc import Callable

import numpy as np

from bankstress.arrays import Floats
from bankstress.errors import InputError
from bankstress.programme.paths import Paths

# As a share of the balance sheet.
_SETTLED = 1e-11
_RUNAWAY = 1e30


def settle(accounts: Callable[[Floats], Paths], paths: Paths, starting_capital: float, rounds: int, who: str) -> Paths:
    """Finds the path of capital that, once carried into the survey, earns the profits that build it.

    `accounts` takes the capital in the survey, balances the books with it and projects `capital` anew.
    """
    capital = np.full(len(paths["year"]), starting_capital)
    for iteration in range(1, rounds + 1):
        result = accounts(capital)
        size = np.maximum(np.abs(result["total_assets"]), paths["total_assets"][0])
        moved, capital = np.abs(result["capital"] - capital) / size, result["capital"]
        if (moved < _SETTLED).all():
            return result | {"iterations": np.full(len(capital), float(iteration))}
        if not (np.abs(capital) < _RUNAWAY * paths["total_assets"][0]).all():
            break
    year = np.argmax(~(moved < _SETTLED))
    raise InputError(
        f"The consistency loop didn't settle for {who}: after {iteration} rounds, capital in {paths['year'][year]:.0f} "
        f"still moves by {100 * moved[year]:.2g}% of assets. It can't settle if the closing item yields about 200% or "
        "more. Check the units of the rates, choose a closing item that earns less, or raise `max_iterations`."
    )
