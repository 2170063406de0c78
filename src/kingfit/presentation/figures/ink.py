"""Fixed colours, such as the greys of guide lines, on whatever background the user's style has."""

import colorsys
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb, to_rgba


def ink(colour: str) -> Any:
    """A `colour` that was chosen for white paper. In a dark style, light and dark change places."""
    if not _is_dark_style():
        return colour
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return colorsys.hls_to_rgb(hue, 1 - lightness, saturation)


def _is_dark_style() -> bool:
    settings = matplotlib.rcParams
    for background in (settings["axes.facecolor"], settings["figure.facecolor"]):
        if to_rgba(background)[3] > 0.5:
            return _lightness(background) < 0.5
    # The page shows through, and the text was chosen to be read on it.
    return _lightness(settings["text.color"]) > 0.6


def _lightness(colour: Any) -> float:
    return colorsys.rgb_to_hls(*to_rgb(colour))[1]
