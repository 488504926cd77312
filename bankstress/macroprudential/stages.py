"""A quarter in the life of a loan book: IFRS 9 stages and provisions (Appendices B.1 and B.2).

Stages are the first axis and books the last. Rates are fractions a quarter.
"""

from dataclasses import dataclass

import numpy as np

from bankstress.arrays import Floats


@dataclass(frozen=True)
class Stages:
    loans: Floats
    provisions: Floats


@dataclass(frozen=True)
class CreditRates:
    # From each stage to each stage.
    transitions: Floats
    # Of the bad loans that don't cure.
    write_offs: Floats
    # Expected losses by stage: over a year, then over the loan's life.
    loss_rates: Floats


@dataclass(frozen=True)
class Quarter:
    """Before any new lending."""

    opening: Stages
    # Once loans have changed stage, which they do first.
    migrated: Floats
    matured: Floats
    written_off: Floats
    # The provisions used on what is written off. The rest is recovered in cash.
    charged_off: Floats
    new_defaults: Floats
    bad_loan_provisions: Floats

    @property
    def outflows(self) -> Floats:
        return self.matured.sum(axis=0) + self.written_off

    def new_loans(self, log_growth: Floats) -> Floats:
        """Equation 26. A book can't shrink faster than it is repaid."""
        return np.maximum(self.opening.loans.sum(axis=0) * np.expm1(log_growth) + self.outflows, 0)

    def closing(self, new_loans: Floats, loss_rates: Floats) -> Stages:
        """Provisions are a new stock, so nothing is released on top as in equations 30, 34 and 38."""
        loans = self.migrated - np.vstack([self.matured, self.written_off])
        loans[0] += new_loans
        return Stages(loans, np.vstack([loans[:2] * loss_rates[:2], self.bad_loan_provisions]))

    def impairments(self, closing: Stages) -> Floats:
        return (closing.provisions - self.opening.provisions).sum(axis=0) + self.charged_off


def migrate(opening: Stages, rates: CreditRates, maturing: Floats, new_default_loss: Floats) -> Quarter:
    """Equations 15 to 24 and 35 to 37. Provisions on loans that stay bad are never released."""
    flows = opening.loans[:, None] * rates.transitions
    migrated, written_off = flows.sum(axis=0), flows[2, 2] * rates.write_offs
    cover = np.maximum(opening.provisions[2] / opening.loans[2].clip(min=1e-300), rates.loss_rates[2])
    new_defaults = flows[:2, 2].sum(axis=0)
    provisions = (flows[2, 2] - written_off) * cover + new_defaults * new_default_loss
    return Quarter(
        opening, migrated, migrated[:2] * maturing, written_off, written_off * cover, new_defaults, provisions
    )


def transition_matrix(tr12: Floats, tr13: Floats, tr21: Floats, tr23: Floats, tr31: Floats, tr32: Floats) -> Floats:
    """Equation 13. Exits that add up to more than a whole stage are scaled down to it."""
    none = np.zeros_like(tr12)
    exits = np.array([[none, tr12, tr13], [tr21, none, tr23], [tr31, tr32, none]])
    exits /= exits.sum(axis=1, keepdims=True).clip(min=1)
    return exits + np.eye(3)[..., None] * (1 - exits.sum(axis=1, keepdims=True)).clip(min=0)


def lifetime_default(tr23: Floats, maturing: Floats) -> Floats:
    """The chance that a stage 2 loan defaults before it is repaid."""
    return tr23 / (tr23 + maturing * (1 - tr23))
