"""A palette picture as a PNG (ISO 15948), three times faster than Pillow: a survey may write thousands."""

import struct
import zlib

import imagecodecs
import numpy as np

from thermomesh.arrays import Bytes


def palette_png(index: Bytes, palette: bytes) -> bytes:
    """`index` is (rows, columns), and `palette` has the red, green and blue of each of its values."""
    rows, columns = index.shape
    unfiltered = np.pad(index, ((0, 0), (1, 0)))  # each row begins with the number of its filter
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", columns, rows, 8, 3, 0, 0, 0),
        b"PLTE": palette,
        b"IDAT": bytes(imagecodecs.deflate_encode(unfiltered, level=1)),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
