"""Toy experiments from the isotope-shift equation, with none of the package's fitting code.

A world takes a catalogue set for its isotopes, its errors and its table of X. The shifts are made
here: invented radii, a boson, and a source of nonlinearity that is drawn anew for each toy.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

import kingfit

# The slopes and intercepts are rounded from published King plots; F in Hz/fm^2 and K in Hz u.
CALCIUM = {
    "radii": {40: 0.0, 42: 0.2160, 44: 0.2824, 46: 0.1260, 48: -0.0044},
    "F": {"729": -3.69e8, "DD": 5.47e5, "397": -2.82e8, "866": 8.76e7, "570": -8.07e6},
    "K": {"729": -2.39e12, "DD": 3.1e9, "397": -4.09e11, "866": 1.99e12, "570": -4.5e11},
}
YTTERBIUM = {
    "radii": {168: 0.0, 170: 0.1275, 172: 0.2468, 174: 0.3384, 176: 0.4256},
    "F": {"411": -16.7e9, "436": -16.93e9, "467": 37.1e9, "578": -10.22e9, "361": -13.65e9},
    "K": {"411": -1.7e12, "436": -1.7e12, "467": 6.0e12, "578": -0.7e12, "361": -1.1e12},
    # A leading nonlinearity, which the fit takes as a spurion: its shape, and its weights in Hz.
    "spurion": (
        {168: 0.0, 170: 1.0, 172: -0.6, 174: -0.5, 176: 0.4},
        {"411": 0.0, "436": 7e2, "467": 3.2e4, "578": -5e3, "361": 2e3},
    ),
}


@dataclass
class Toys:
    """`data` with other shifts (toys, shifts) and nuclear masses (toys, isotopes)."""

    data: kingfit.Dataset
    shifts: np.ndarray
    masses: np.ndarray

    def dataset(self, toy):
        data = self.data
        errors = data.masses.nuclear(data.isotopes)[1]
        masses = data.masses.with_nuclear(data.isotopes, self.masses[toy], errors)
        return replace(data.with_values(self.shifts[toy]), masses=masses)


class World:
    """The set `data` at one mediator mass, which must be on the grid of its X."""

    def __init__(self, data, mass, spurion_size=1.0):
        self.data, self.names, self.isotopes = data, data.names, np.array(data.isotopes)
        facts = {"Ca": CALCIUM, "Yb": YTTERBIUM}[data.element]
        self.masses, self.mass_errors = data.masses.nuclear(data.isotopes)
        self.field_shifts = np.array([facts["F"][name] for name in self.names])
        table = data.coefficients
        top = table.values[-1]
        if not table.error_modes.size:
            # An X with no error is the true one, so F is along it.
            self.field_shifts = self.field_shifts[0] * top / top[0]
        nuclear = [1e4 / self.masses, np.array([facts["radii"][a] for a in self.isotopes])]
        weights = [np.array([facts["K"][name] for name in self.names]) / 1e4, self.field_shifts]
        if data.spurions:
            shape, own = facts["spurion"]
            nuclear.append(np.array([shape[a] for a in self.isotopes]))
            weights.append(spurion_size * np.array([own[name] for name in self.names]))
        self.frequencies = np.array(weights).T @ np.array(nuclear)
        known = np.array([np.ones(len(self.isotopes)), *nuclear]).T
        #: (isotopes, d): the nuclear directions that the model leaves
        self.free = np.linalg.svd(known)[0][:, known.shape[1] :]
        self.boson = self.isotopes @ self.free

        row = np.abs(np.log(table.mediator_masses / mass)).argmin()
        self.mass, self.x = table.mediator_masses[row], table.values[row]
        self.modes = table.error_modes[row]
        # The true X is along the true F at high mass, which the table's is not.
        inner = self.mass**2 / (self.mass**2 + 2e4**2)
        near_nucleus = inner * self.x[0]
        #: what the true X gains for each Hz of the first transition's X
        self._turn = inner * (self.field_shifts / self.field_shifts[0] - top / top[0])
        self.x = self.x + self.x[0] * self._turn
        self._table_x, self._near_nucleus = table.values[row], near_nucleus

    def refitted(self, alpha):
        """The world in which a boson of this coupling, with other radii and spurions, gives as
        nearly as it can the shifts that this one gives without a boson. The part of X at the
        nucleus stays along F, which the refit changes."""
        neutrons, old_direction = self.isotopes - self.isotopes[0], self.field_shifts
        outer_x = self.x - self._near_nucleus * old_direction / old_direction[0]
        smooth = np.linalg.qr(np.array([np.ones(len(self.masses)), 1 / self.masses]).T)[0]
        wanted = self.frequencies - alpha * np.outer(outer_x, neutrons)
        mass_shift = wanted @ smooth @ smooth.T
        errors = [[min(s.error for s in self.data.shifts if s.transition == n)] for n in self.names]
        left, sizes, right = np.linalg.svd((wanted - mass_shift) / errors, full_matrices=False)
        sizes[1 + self.data.spurions :] = 0
        other = copy(self)
        other.field_shifts = np.ravel(errors) * left[:, 0]
        inner_x = self._near_nucleus * other.field_shifts / other.field_shifts[0]
        other.x = outer_x + inner_x
        other._turn = self._turn + (other.x - self.x) / self._table_x[0]
        nuclear = errors * ((left * sizes) @ right)
        other.frequencies = mass_shift + nuclear - alpha * np.outer(inner_x, neutrons)
        return other

    def true_x(self, count, random, *, scatter=True):
        """(toys, transitions), off by the table's errors. Its common scale is log-normal."""
        pulls = random.normal(size=(count, self.modes.shape[1])) * scatter
        fractions = self.modes / self._table_x[:, None]
        common = np.ptp(fractions, axis=0) < 1e-9
        errors = pulls[:, ~common] @ self.modes[:, ~common].T
        x = self.x + errors + errors[:, :1] * self._turn
        return x * np.exp(pulls[:, common] @ fractions[0, common])[:, None]

    def draw(self, alpha, count, random, source=0.0, weights=None, *, scatter_x=True, pattern=None):
        """Toys with a boson, and a source that on average bends the plot as a boson of the
        coupling `source` does. Its `weights` are a factor on each X's part that is not along F.
        `pattern` (toys, 1, isotopes) gives its unit normal values, to share them between sets."""
        x = self.true_x(count, random, scatter=scatter_x)
        size = source * np.linalg.norm(self.boson) / np.sqrt(len(self.boson))
        if pattern is None:
            pattern = random.normal(size=(count, 1, len(self.isotopes)))
        values = size * pattern
        along = x[:, :1] * self.field_shifts / self.field_shifts[0]
        own = along + (x - along) * (1 if weights is None else np.array(weights)[: len(self.names)])
        neutrons = self.isotopes - self.isotopes[0]
        frequencies = self.frequencies + alpha * x[..., None] * neutrons + own[..., None] * values
        column = {a: i for i, a in enumerate(self.isotopes)}
        where = [
            (self.names.index(s.transition), column[s.isotope], column[s.reference])
            for s in self.data.shifts
        ]
        rows, first, second = np.array(where).T
        shifts = frequencies[:, rows, first] - frequencies[:, rows, second]
        shifts += random.normal(size=shifts.shape) @ np.linalg.cholesky(self.data.covariance).T
        for term in self.data.terms:
            size = drawn(term.known(self.names)[0], term.error_modes(self.names), count, random)
            nuclear = term.weights(self.isotopes), term.weight_modes(self.isotopes)
            shape = drawn(*nuclear, count, random) / self.masses**term.mass_power
            shifts += size[:, rows] * (shape[:, first] - shape[:, second])
        masses = random.normal(self.masses, self.mass_errors, (count, len(self.masses)))
        return Toys(self.data, shifts, masses)


def drawn(centre, modes, count, random):
    return centre + random.normal(size=(count, modes.shape[1])) @ modes.T
