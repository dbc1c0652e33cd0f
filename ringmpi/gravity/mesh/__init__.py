"""Private: particle-mesh gravity between rings. Only the settings load with it; the kernels load on use."""

from ringmpi.gravity.mesh._settings import Mesh

__all__ = ["Mesh"]
