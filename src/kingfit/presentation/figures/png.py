"""Pixels as a PNG file.

Pillow, which Matplotlib uses for this, tries several filters on every row of pixels. That takes
longer than drawing the figure. In a plot, most rows are like the one above, so one filter will do.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGBA, _MINUS_ROW_ABOVE, _PER_METRE = 8, 6, 2, 1
_METRES_PER_INCH = 0.0254


def png_of(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """The file of `pixels` (rows, columns, 4), which are red, green, blue and opacity."""
    height, width, _ = pixels.shape
    rows = pixels.reshape(height, -1)
    filtered = np.empty((height, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _MINUS_ROW_ABOVE
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    resolution = round(dpi / _METRES_PER_INCH)
    chunks = [
        _chunk(b"IHDR", struct.pack(">IIBB3x", width, height, _BITS, _RGBA)),
        _chunk(b"pHYs", struct.pack(">IIB", resolution, resolution, _PER_METRE)),
        _chunk(b"IDAT", zlib.compress(filtered.data, level=1)),
        _chunk(b"IEND", b""),
    ]
    return _SIGNATURE + b"".join(chunks)


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(kind + content)
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)
