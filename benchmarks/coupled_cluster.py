"""Coupled cluster: where its time goes, and how well six weak fields fix its density.

    python benchmarks/coupled_cluster.py [--profile] [SPECIES]

It solves the lowest levels of the species (Ca+ by default) on one core. Then it applies bosons of
other masses directly, which gives what a density from left amplitudes would, and compares their
shifts with those of the fitted density. benchmarks/coefficients.py times the whole table.
"""

import argparse
import cProfile
import pstats
import time

import numpy as np

from kingfit.atomic.configuration import closed_shells, parse_species
from kingfit.atomic.coupled_cluster.extent import solved_together
from kingfit.atomic.coupled_cluster.finite_field import yukawa_field
from kingfit.atomic.levels import box_radius, default_rms_radius
from kingfit.atomic.mean_field.hartree_fock import solve_mean_field
from kingfit.atomic.solver import Atom
from kingfit.atomic.terms import parse_level
from kingfit.base.threads import one_blas_thread
from kingfit.base.units import format_mass

# In eV. The last stands for the contact limit, in the King combinations of the others.
MASSES = (10.0, 2e3, 1e4, 1e5, 1e6, 2e7)


def measure(name: str, *, profile: bool) -> None:
    species = parse_species(name)
    shells = closed_shells(species.electrons - 1)
    together = solved_together(shells, ())
    box = box_radius(species, (parse_level(species, str(s)).configuration for s in together))
    atom = Atom(species, default_rms_radius(species), box, together=together)
    cluster, core = atom.cluster(shells), solve_mean_field(atom.hamiltonian, shells)

    profiler, seconds = cProfile.Profile(time.process_time), []
    if profile:
        profiler.enable()
    for step in cluster.steps(curvature=False):
        start = time.process_time()
        step()
        seconds.append(time.process_time() - start)
    profiler.disable()
    print(
        f"{name}: the energies take {seconds[0]:.1f} s of CPU with second order, and each of "
        f"{len(seconds) - 1} weak fields {np.mean(seconds[1:]) / seconds[0]:.2f} of that"
    )
    if profile:
        pstats.Stats(profiler).sort_stats("cumulative").print_stats("coupled_cluster", 14)

    def shifts(theory: str) -> np.ndarray:
        """Shape (masses, levels)."""
        densities = [cluster.state(shell, theory, core).density for shell in together]
        potentials = atom.nucleus.yukawa_potential(atom.grid.r, MASSES)
        return potentials * atom.grid.weights @ np.transpose(densities)

    fields = (yukawa_field(atom.hamiltonian, atom.nucleus, mass) for mass in MASSES)
    direct = shifts("second order") + [cluster.slopes(field)[0] for field in fields]
    # The lines from the s level; for their combinations, the first is the reference.
    fitted, direct = (x[:, 1:] - x[:, :1] for x in (shifts("ccsd"), direct))
    combined = [x[:-1, 1:] - np.outer(x[:-1, 0], x[-1, 1:] / x[-1, 0]) for x in (fitted, direct)]
    misses = np.abs(combined[0] / combined[1] - 1)
    for row, mass in enumerate(MASSES[:-1]):
        print(
            f"{format_mass(mass)}: X is off by {np.abs(fitted / direct - 1)[row].max():.1e} at "
            f"most, and its King combinations by {misses[row].max():.1e}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("species", nargs="?", default="Ca+")
    parser.add_argument("--profile", action="store_true")
    arguments = parser.parse_args()
    with one_blas_thread():
        measure(arguments.species, profile=arguments.profile)
