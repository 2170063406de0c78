"""Reads the reference tables of other codes, and puts a solved level into their units."""

import csv

import numpy as np

from kingfit.atomic import MEDIATOR_MASSES
from kingfit.atomic.shipped import shipped_levels
from kingfit.base.constants import HZ_PER_EV, HZ_PER_INVERSE_CM
from kingfit.base.units import mass_in_ev
from kingfit.data import Coefficients

INVERSE_CM_PER_EV = HZ_PER_EV / HZ_PER_INVERSE_CM
LOWEST_N = {"Mg": 3, "Ca": 4, "Zn": 4, "Sr": 5, "Cd": 5, "Yb": 6, "Hg": 6}


def stored(job):
    """The shipped level that answers a job."""
    level = job.look_up(shipped_levels())
    assert level is not None, job.key
    return level


def rows_of(reference, name, folder="atomic", **wanted):
    """The rows with the `wanted` cells, without their empty ones."""
    with (reference / folder / f"{name}.csv").open() as stream:
        rows = [{key: cell for key, cell in row.items() if cell} for row in csv.DictReader(stream)]
    chosen = [row for row in rows if wanted.items() <= row.items()]
    assert chosen
    return chosen


def two_electron_levels(atom, transition):
    """The names of the levels of a row such as 1S0->3P1 or 1S0->5d6s 1D2."""
    n, upper = LOWEST_N[atom], transition.split("->")[1]
    return f"{n}s2 1S0", upper if " " in upper else f"{n}s{n}p {upper}"


def x_columns(row):
    """The masses in eV, and X there."""
    columns = {key[5:]: float(cell) for key, cell in row.items() if key.startswith("X_Hz_")}
    return np.array([mass_in_ev(mass) for mass in columns]), np.array(list(columns.values()))


def point_x(level, masses):
    return Coefficients(("x",), MEDIATOR_MASSES, level.point_x[:, None]).at(masses).values[:, 0]
