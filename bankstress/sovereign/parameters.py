from bankstress.parameters import Parameters


class SovereignInputs(Parameters):
    """The study's `sovereign` key."""


class SovereignParameters(Parameters):
    pass
