"""Values as bytes for a file. Their arrays are written from where they are, and read in place."""

import io
import pickle
from typing import IO

import numpy as np

from thermomesh.arrays import Bytes

_ALIGNMENT = 64


def packed(value: object) -> list[memoryview]:
    """Pieces to write in turn: their count and sizes, a pickle, and its arrays. Each is padded, so arrays align."""
    arrays: list[pickle.PickleBuffer] = []
    pieces = [memoryview(pickle.dumps(value, protocol=5, buffer_callback=arrays.append))]
    pieces += [own.raw() for own in arrays]
    sizes = np.array([len(pieces), *map(len, pieces)], "<i8").view(np.uint8).data
    return [own for piece in (sizes, *pieces) for own in (piece, memoryview(bytes(-len(piece) % _ALIGNMENT)))]


def unpacked(data: Bytes, unpickler: type[pickle.Unpickler] = pickle.Unpickler) -> object:
    """The inverse. The value's arrays are views of `data`."""
    count = int(data[:8].view("<i8")[0])
    sizes = np.append(8 * (count + 1), data[8 : 8 * (count + 1)].view("<i8"))
    starts = np.cumsum(sizes + -sizes % _ALIGNMENT)
    first, *arrays = (data[at : at + size].data for at, size in zip(starts, sizes[1:], strict=False))
    return unpickler(io.BytesIO(first), buffers=arrays).load()


def read_bytes(file: IO[bytes], size: int) -> Bytes:
    """Up to so many, from where a buffered file stands."""
    data = np.empty(size, np.uint8)
    return data[: file.readinto(data)]  # type: ignore[attr-defined]
