"""Methods for the rings' softened mutual gravity."""

from ringmpi.gravity._base import Gravity as _Gravity
from ringmpi.gravity._direct import Direct
from ringmpi.gravity.mesh import Mesh

__all__ = ["Direct", "Mesh"]

_KINDS: tuple[type[_Gravity], ...] = (Direct, Mesh)
