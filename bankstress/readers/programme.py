from bankstress.programme.parameters import ProgrammeInputs


def last_period(inputs: ProgrammeInputs) -> str | None:
    """The default vintage of a study without banks."""
    return None
