from bankstress.parameters import Parameters


class ProgrammeInputs(Parameters):
    """The study's `programme` key."""


class ProgrammeParameters(Parameters):
    pass
