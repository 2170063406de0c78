"""Made-up calcium data, with a chosen alpha, as a data set or as a kifit folder."""

import numpy as np

from kingfit.data import Coefficients, Dataset, Masses, Shift

MASS_SHIFTS = np.array([2.4e12, 4.1e11, -1.9e12])
FIELD_SHIFTS = np.array([-3.7e8, -2.8e8, 0.9e8])
RADII = {42: 0.21, 44: 0.28, 46: 0.12, 48: -0.005}
MEDIATOR_MASSES = np.array([1.0, 2.0, 4.0])
X = np.outer([1.0, 0.8, 0.5], [-9e14, 4e14, 1.2e15])


def mock(name="Mock", *, transitions=2, alpha=0.0, error=1e3, seed=0):
    masses = Masses.ame2020("Ca", [40, *RADII])
    nuclear = dict(zip(masses.isotopes, masses.nuclear(masses.isotopes)[0], strict=True))
    rng, shifts = np.random.default_rng(seed), []
    for isotope, radius in RADII.items():
        mu = 1 / nuclear[isotope] - 1 / nuclear[40]
        values = MASS_SHIFTS * mu + FIELD_SHIFTS * radius + alpha * X[0] * (isotope - 40)
        values += rng.normal(0, error, 3)
        shifts += [Shift(str(i), isotope, 40, float(values[i]), error) for i in range(transitions)]
    table = Coefficients(("0", "1", "2"), MEDIATOR_MASSES, X)
    return Dataset(name, tuple(shifts), masses, "Ca", coefficients=table)


def write_folder(parent, dataset):
    folder = parent / dataset.name
    folder.mkdir(parents=True)
    masses = np.array([dataset.isotopes, *dataset.masses.nuclear(dataset.isotopes)])
    shape = len(dataset.pairs), -1
    tables = {
        "isotopes": np.vstack([masses[:, 1:], np.repeat(masses[:, :1], shape[0], axis=1)]),
        "nu": dataset.values.reshape(shape),
        "sig_nu": dataset.errors.reshape(shape),
        "binding_energies": np.zeros((1, 2)),
        "Xcoeffs": np.column_stack([MEDIATOR_MASSES, dataset.coefficients.values]),
    }
    for kind, table in tables.items():
        np.savetxt(folder / f"{kind}_{dataset.name}.dat", table)
    return folder
