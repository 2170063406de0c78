"""A chain of 60 states on 4 transitions, from the table to the printed radii.

The baseline is SciPy's least_squares on the same likelihood, from values near the truth.

python benchmarks/radii.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import kingfit

STATES = [*map(str, range(100, 140)), *(f"{a}m" for a in range(101, 140, 2))]
REFERENCE = STATES.index("120")
F = np.array([2790.0, -1200.0, 450.0, 3300.0])  # MHz/fm^2
K = np.array([-720.0, 400.0, -1500.0, 90.0])  # GHz u
ERROR = 1.0  # MHz
FACTORS = {"field_shift": {"t0": "2790(230)"}, "mass_shift": {"t0": "-720(21)"}}


def chain() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each state's mu in 1/(1000 u) and radius, and the shifts (transitions, states) in MHz."""
    random, numbers = np.random.default_rng(0), [int(state.rstrip("m")) for state in STATES]
    masses = kingfit.Masses.ame2020("Sn", numbers).nuclear(numbers)[0]
    mu = np.delete(1e3 * (1 / masses - 1 / masses[REFERENCE]), REFERENCE)
    radii = 0.06 * (np.delete(numbers, REFERENCE) - 120) + random.normal(0, 0.03, mu.size)
    return mu, radii, random.normal(np.outer(F, radii) + np.outer(K, mu), ERROR)


def timed(task):
    start = time.process_time()
    return task(), time.process_time() - start


def through_kingfit(shifts: np.ndarray, method) -> tuple[object, float]:
    states = [state for state in STATES if state != "120"]
    rows = [
        f"t{t},{state},120,{shift},{ERROR}"
        for t, own in enumerate(shifts)
        for state, shift in zip(states, own, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "chain.csv"
        table.write_text("\n".join(["transition,A,A_ref,shift_MHz,error_MHz", *rows, ""]))

        def task():
            result = method(kingfit.load(table, element="Sn", **FACTORS))
            return str(result) and result

        return timed(task)


def through_scipy(mu: np.ndarray, radii: np.ndarray, shifts: np.ndarray) -> tuple[float, float]:
    def residuals(parameters: np.ndarray) -> np.ndarray:
        field, mass, own = np.split(parameters, [4, 8])
        pulls = (np.outer(field, own) + np.outer(mass, mu) - shifts).ravel() / ERROR
        return np.append(pulls, [(field[0] - 2790) / 230, (mass[0] + 720) / 21])

    start = np.concatenate([F, K, radii])
    return timed(lambda: 2 * least_squares(residuals, start, x_scale="jac").cost)


if __name__ == "__main__":
    mu, radii, shifts = chain()
    str(kingfit.radii("Ca_PTB_2015", known_radii={42: "3.508(2)", 44: "3.518(2)", 48: "3.477(2)"}))
    chi2, baseline = through_scipy(mu, radii, shifts)
    print(f"SciPy's minimum alone, with exact masses: chi2 {chi2:.1f} in {baseline:.2f} s of CPU")
    spoiled = shifts.copy()
    spoiled[1, 7] += 30 * ERROR
    for label, data, method in (
        ("radii", shifts, kingfit.radii),
        ("radii, naming an outlier", spoiled, kingfit.radii),
        ("line", shifts, kingfit.fit_line),
        ("line, naming an outlier", spoiled, kingfit.fit_line),
    ):
        result, seconds = through_kingfit(data, method)
        print(
            f"{label}: chi2 {result.chi2:.1f}/{result.dof} in {seconds:.2f} s of CPU (target: "
            f"1 s), {seconds / baseline:.0f} times the baseline"
        )
