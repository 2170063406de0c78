"""The residual of a set whose King line is itself poorly known."""

from dataclasses import replace

import numpy as np
import pytest

from kingfit import Dataset, Shift
from kingfit.engine.mass_scan import MassScan
from kingfit.engine.source.p_value import SourceTest
from kingfit.engine.source.residual import residual_of
from tests.mock import ISOTOPES, NUCLEAR, STAR, with_x

TOYS = 1500


def nuclear_patterns():
    """Unit vectors over the isotopes, across the mass shift's: the boson's, and two others."""
    inverse_masses = [1 / NUCLEAR[a] for a in ISOTOPES]
    columns = np.column_stack([np.ones(5), inverse_masses, ISOTOPES])
    axes, root = np.linalg.qr(columns, mode="complete")
    return axes[:, 2] * root[2, 2], axes[:, 3], axes[:, 4]


def toys_with_a_faint_pattern(spurions, alpha):
    """The last pattern that the fit absorbs stands out by 20 errors, and lies 6 degrees from the
    boson's. A slope cancels the boson along it. Alpha is in standard errors of the residual."""
    boson, near, far = nuclear_patterns()
    faint = (10 * boson / np.linalg.norm(boson) + near) / np.hypot(10, 1)
    left = boson - faint * (faint @ boson)
    x = 1 / np.linalg.norm(left)
    frequencies = np.array([1e6 * far] * spurions + [20 * faint, alpha * x * left])
    true = (frequencies[:, 1:] - frequencies[:, :1]).ravel()
    cells = [(name, pair) for name in "abc"[: 2 + spurions] for pair in STAR]
    shifts = [
        Shift(name, *pair, value, 1.0) for (name, pair), value in zip(cells, true, strict=True)
    ]
    data = with_x(Dataset.from_shifts("Ca", shifts), [[0.0] * (1 + spurions) + [x]])
    scan = MassScan(replace(data, spurions=spurions), np.array([1.0]))
    noise = np.random.default_rng(spurions).normal(size=(TOYS, true.size))
    return replace(scan.at(np.zeros(TOYS, int)), shifts=true + noise)


@pytest.mark.parametrize("alpha", [4, 8])
def test_the_error_of_a_fitted_nuclear_pattern_counts_as_one_of_the_boson_s_shift(alpha):
    loose_radii = residual_of(toys_with_a_faint_pattern(0, alpha), 2.0, has_source=True)
    faint_spurion = residual_of(toys_with_a_faint_pattern(1, alpha), 2.0, has_source=False)
    blind = replace(loose_radii, x_error=np.full(TOYS, np.inf))
    for residuals in ([loose_radii], [blind, faint_spurion]):
        p_values = SourceTest(residuals, 2.0).p_value(np.arange(TOYS), np.full(TOYS, alpha))
        assert np.mean(p_values >= 0.0455) > 0.94
    # The pattern is off by an angle of about 1/20, and the boson's is 1/10 away from it.
    assert np.median(faint_spurion.x_error) == pytest.approx(0.5, rel=0.4)
