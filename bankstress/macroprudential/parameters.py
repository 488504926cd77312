from bankstress.parameters import Parameters


class MacroprudentialInputs(Parameters):
    """The study's `macroprudential` key."""


class MacroprudentialParameters(Parameters):
    pass
