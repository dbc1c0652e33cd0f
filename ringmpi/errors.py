"""What ringmpi raises and warns of."""


class InputError(ValueError):
    """An argument, configuration or table is wrong. The message names the cause."""


class IntegrationError(RuntimeError):
    """The rings cannot be advanced. The message names the ring; the simulation keeps its last good state."""


class RingWarning(UserWarning):
    """The result may be less accurate than was asked for, or outside what orbit averaging describes."""


class Stopped(Exception):
    """A rank was asked to stop. Raised on every rank; the simulation keeps its last good state."""
