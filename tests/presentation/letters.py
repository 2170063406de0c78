"""The letters that an SVG file of Matplotlib's shows, and their places."""

import re
from xml.etree import ElementTree

import numpy as np

_HREF = "{http://www.w3.org/1999/xlink}href"


def outlines(svg):
    return [outline for outline, _ in letters(svg)]


def letters(svg):
    """The outline of each letter in order, with the place (2,) of its origin in points."""
    root = ElementTree.fromstring(svg)
    # Letters are the only shapes that are defined with a scale of their own.
    shapes = {path.get("id"): path.get("d") for path in root.iterfind(".//{*}path[@transform]")}

    def found_in(element, matrix):
        matrix = matrix @ _matrix(element.get("transform", ""))
        if outline := shapes.get(element.get(_HREF, "#")[1:]):
            yield outline, (matrix @ [float(element.get("x", 0)), 0, 1])[:2]
        for child in element:
            yield from found_in(child, matrix)

    return list(found_in(root, np.eye(3)))


def _matrix(transform):
    matrix = np.eye(3)
    for kind, arguments in re.findall(r"(\w+)\(([^)]*)\)", transform):
        values, step = [float(value) for value in arguments.split()], np.eye(3)
        if kind == "translate":
            step[: len(values), 2] = values
        elif kind == "scale":
            step[0, 0], step[1, 1] = values[0], values[-1]
        else:
            angle = np.radians(values[0])
            step[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        matrix = matrix @ step
    return matrix
