"""Methods for the rings' softened mutual gravity."""

from ringmpi.gravity._base import Gravity as _Gravity
from ringmpi.gravity._direct import Direct

__all__ = ["Direct"]

_KINDS: tuple[type[_Gravity], ...] = (Direct,)
