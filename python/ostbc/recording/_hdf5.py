# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of a MAT file of version 7.3, which is an HDF5 file."""
import contextlib
import math
import re
from typing import Any, Iterator, List

from ._arrays import MOST_ARRAYS, Array, Plane, value_type
from ._bytes import UNPACKING_ALLOWANCE_BYTES, Cursor, Reader, Source, refuse_bomb

MAGIC = re.compile(rb"MATLAB 7\.3|\x89HDF\r\n")


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, OverflowError) as error:
        raise ValueError(f"the HDF5 file is damaged or cut short: {error}") from None


def _bytes_of(dataset: Any, file: Source) -> Source:
    """The values of a dataset, as if they lay one after another."""
    size, item_bytes = dataset.size * dataset.dtype.itemsize, dataset.dtype.itemsize
    # Either would be read from other files, whose names this one gives.
    is_elsewhere = dataset.external or dataset.is_virtual
    chunk_bytes = math.prod(dataset.chunks or ()) * item_bytes
    stored_bytes = min(dataset.id.get_storage_size(), file.size or 0)

    def block(first: int, count: int) -> Any:
        """The largest slice that begins at item `first`, is unbroken, and fits the count."""
        index: List[Any] = []
        for axis in range(dataset.ndim):
            step = math.prod(dataset.shape[axis + 1 :])
            place, first = divmod(first, step)
            if first == 0 and count >= step:
                return dataset[(*index, slice(place, place + count // step))]
            index.append(place)
        return dataset[()]

    def reader_at(position: int) -> Reader:
        if is_elsewhere:
            raise ValueError("its array is kept in another file, which is not followed")
        if chunk_bytes > UNPACKING_ALLOWANCE_BYTES:
            raise ValueError(f"its chunks are over {UNPACKING_ALLOWANCE_BYTES >> 20} MiB each")
        refuse_bomb(size, stored_bytes)

        def read(count: int) -> bytes:
            nonlocal position
            if position >= size:
                return b""
            first, skipped = divmod(position, item_bytes)
            with _as_damage():
                data: bytes = block(first, max(1, count // item_bytes)).tobytes()[skipped:]
            position += len(data)
            return data

        return read

    return Source(file.name, reader_at, size)


def arrays_of(source: Source) -> List[Array]:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "a MAT file of version 7.3 needs h5py: install python3-h5py, or save with -v7"
        ) from None
    is_matlab = source.head(6) == b"MATLAB"
    arrays = []
    with _as_damage():
        file = h5py.File(Cursor(source), "r")
        if len(file) > MOST_ARRAYS:
            raise ValueError(f"it has more than {MOST_ARRAYS} variables")
        for name in file:
            # Any other link may lead to another file.
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            dataset = file[name]
            if isinstance(dataset, h5py.Dataset) and dataset.size:
                if found := value_type(dataset.dtype):
                    planes = [Plane(_bytes_of(dataset, source), found[0])]
                    arrays.append(Array(str(name), dataset.shape, planes, found[1], is_matlab))
    return arrays
