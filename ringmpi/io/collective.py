"""Writing one segment from many ranks, through HDF5's mpio driver."""

import errno
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from ringmpi.io import hdf5
from ringmpi.parallel import Team


def available(team: Team) -> bool:
    return team.size > 1 and all(team.allgather(bool(h5py.get_config().mpi)))


class CollectiveWriter:
    """The ranks that have rings to write. The others stay out, since an empty slice would hang HDF5."""

    def __init__(self, team: Team, ring_count: int) -> None:
        self._team, self._ring_count = team, ring_count
        # Whole chunks where there are several: HDF5 would gather a shared chunk on one rank.
        unit = hdf5.RINGS_PER_CHUNK if ring_count > hdf5.RINGS_PER_CHUNK else 1
        units = -(-ring_count // unit)
        self.writers = min(team.size, units)
        start, stop = (unit * (units * rank // self.writers) for rank in (team.rank, team.rank + 1))
        self.rings = slice(min(start, ring_count), min(stop, ring_count))
        self._comm = team.comm.Split(int(team.rank < self.writers), team.rank)

    def close(self) -> None:
        self._comm.Free()

    def write(self, path: Path, outline: memoryview | None, slices: Mapping[str, NDArray[Any]]) -> None:
        """Publish rank 0's `outline`, a file image, with every rank's slices of the fields added to it."""
        draft = self._team.on_root(lambda: self._begin(path, outline, slices))
        if self._team.rank < self.writers:
            try:
                self._add(draft, slices)
            except Exception as error:  # the others may be waiting inside HDF5
                self._team.abort(error)
        self._team.comm.Barrier()
        self._team.on_root(lambda: self._finish(path))

    def _begin(self, path: Path, outline: memoryview | None, slices: Mapping[str, NDArray[Any]]) -> Path:
        assert outline is not None
        needed = sum(values[:, 0].nbytes for values in slices.values()) * self._ring_count
        with hdf5.drafting(path) as draft, open(draft, "wb") as stream:
            # Meet a full disk or quota here, where it is an ordinary error.
            _reserve(stream.fileno(), len(outline) + needed + needed // 16 + 2**16)
            stream.write(outline)
            stream.truncate()
            os.fsync(stream.fileno())
        return draft

    def _add(self, draft: Path, slices: Mapping[str, NDArray[Any]]) -> None:
        with h5py.File(
            draft, "r+", driver="mpio", comm=self._comm, libver=hdf5.LIBVER, locking=False
        ) as file:
            for name, values in slices.items():
                shape = (len(values), self._ring_count, *values.shape[2:])
                dataset = hdf5.create_dataset(file, name, shape, values.dtype)
                with dataset.collective:
                    dataset[:, self.rings] = values
            file.flush()

    def _finish(self, path: Path) -> None:
        with hdf5.drafting(path) as draft:
            try:
                hdf5.verify(draft)  # MPI-IO does not report every failed write
            except hdf5.Damaged:
                raise OSError(errno.EIO, "what MPI-IO wrote does not read back") from None
            hdf5.commit(draft, path)


def _reserve(descriptor: int, size: int) -> None:
    try:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
