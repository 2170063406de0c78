"""Normal deviates in single precision, several times faster than NumPy's generator draws them."""

import math

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]


def normals(bits: np.random.BitGenerator, *shape: int) -> Singles:
    """Independent unit normals, by the Box-Muller transform of 32-bit uniforms.

    NumPy's ziggurat branches on each number, while its logarithm and sine work on whole
    vector registers. The tails end at 6.76 sigma, beyond which lies a probability of 1e-11.
    """
    count = math.prod(shape)
    words = bits.random_raw((count + 1) // 2).view(np.int32).reshape(2, -1)
    deviates = words.astype(np.float32)
    radius, angle = deviates
    np.abs(radius, out=radius)
    radius += 0.25
    radius *= 2.0**-31
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= math.pi * 2.0**-31
    cosine = np.cos(angle, out=words[0].view(np.float32))
    np.sin(angle, out=angle)
    angle *= radius
    radius *= cosine
    return deviates.ravel()[:count].reshape(shape)
