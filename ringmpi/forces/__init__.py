"""Effects besides the rings' mutual gravity."""

from ringmpi.forces._base import Force as _Force
from ringmpi.forces._relativity import Relativity

__all__ = ["Relativity"]

_KINDS: tuple[type[_Force], ...] = (Relativity,)
