"""Numbered files from which a run continues."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ringmpi.errors import InputError
from ringmpi.io import hdf5

_NAME = re.compile(r"checkpoint-(\d+)\.h5")


class Saved(NamedTuple):
    """How far the run has come, and the simulation's own checkpoint. The keys are part of the format."""

    progress: dict[str, Any]
    values: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def path_of(directory: Path, number: int) -> Path:
    return directory / f"checkpoint-{number:06d}.h5"


def listing(directory: Path) -> dict[int, Path]:
    """The checkpoints by number, newest first."""
    found = {
        int(match[1]): directory / name for name in os.listdir(directory) if (match := _NAME.fullmatch(name))
    }
    return dict(sorted(found.items(), reverse=True))


def datasets(saved: Saved) -> dict[str, NDArray[Any]]:
    return {
        "checkpoint/progress": hdf5.from_json(saved.progress),
        "checkpoint/values": hdf5.from_json(saved.values),
        **{f"checkpoint/arrays/{name}": array for name, array in saved.arrays.items()},
    }


def newest(
    directory: Path, headers: Iterable[str], *, with_arrays: bool
) -> tuple[Saved, Path, list[hdf5.Damaged]]:
    """The newest sound checkpoint, its file, and the damage that was met. The headers are the last resort."""
    while True:
        damage: list[hdf5.Damaged] = []
        listed = listing(directory)
        for path in [*listed.values(), *(directory / name for name in headers)]:
            try:
                return _read(path, with_arrays), path, damage
            except hdf5.Damaged as error:
                damage.append(error)
            except FileNotFoundError:
                if listing(directory) != listed:  # a job has written newer ones meanwhile
                    break
        else:
            raise InputError(f"{directory} has no sound checkpoint: " + "; ".join(map(str, damage)))


def _read(path: Path, with_arrays: bool) -> Saved:
    with hdf5.reading(path) as file:
        group = file["checkpoint"]
        arrays = hdf5.arrays_of(group["arrays"]) if with_arrays else {}
        return Saved(hdf5.to_json(group["progress"]), hdf5.to_json(group["values"]), arrays)
