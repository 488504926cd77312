"""The base of everything that a study file sets."""

from pydantic import BaseModel, ConfigDict


class Parameters(BaseModel):
    """Frozen and strict about keys, so that a misspelt setting is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
