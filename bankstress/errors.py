"""The two ways in which a user's inputs stop work."""


class InputError(Exception):
    """An input is wrong. The message says where, what and what to do next."""


class MissingInputs(Exception):
    """An analysis can't run on the inputs given. It is skipped, and the message names what it lacks."""
