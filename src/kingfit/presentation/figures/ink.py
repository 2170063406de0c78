"""Fixed colours, such as the greys of guide lines, on whatever background the user's style has."""

import colorsys
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb


def ink(colour: str) -> Any:
    """A `colour` that was chosen for white paper. In a dark style, light and dark change places."""
    # A style's background may be transparent, but its text is always made to be read on it.
    _, lightness_of_text, _ = colorsys.rgb_to_hls(*to_rgb(matplotlib.rcParams["text.color"]))
    if lightness_of_text <= 0.5:
        return colour
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return colorsys.hls_to_rgb(hue, 1 - lightness, saturation)
