"""Coupled cluster in spin orbitals, with no angular coupling and no dressed orbitals.

The equations are the usual ones of a closed shell, with the intermediates F and W. An electron is
attached by exciting it from a ghost: a hole that interacts with nothing, whose amplitude into the
valence orbital is 1. The energy that the ghost then needs is that of the attached electron.
An electron is removed in the same way, into a ghost particle.
"""

from functools import partial
from itertools import product

import numpy as np

from kingfit.atomic.angular import parity, three_j, two_j
from kingfit.atomic.interaction.integrals import Integrals

einsum = partial(np.einsum, optimize=True)


def _tensor(a, c, k):
    """<a m|T_kq|c m'> for a unit vector L_k(ac), with the axes (q, m, m')."""
    ja, jc = two_j(a), two_j(c)
    elements = [
        (-1) ** ((2 * ja - m + 1) // 2) * three_j(ja, 2 * k, jc, -m, 2 * q, other)
        for q, m, other in product(range(-k, k + 1), range(-ja, ja + 1, 2), range(-jc, jc + 1, 2))
    ]
    return np.reshape(elements, (2 * k + 1, ja + 1, jc + 1))


def integrals_of(blocks, forces):
    """<pq||rs> between all spin orbitals, and the radial orbital that each belongs to."""
    source = Integrals(forces)
    counts = [two_j(block.kappa) + 1 for block in blocks for _ in range(block.size)]
    edges = np.cumsum([0, *(block.size * (two_j(block.kappa) + 1) for block in blocks)])
    places = {block: slice(*edges[i : i + 2]) for i, block in enumerate(blocks)}
    direct = np.zeros((edges[-1],) * 4)
    for a, b, c, d in product(blocks, repeat=4):
        if parity(a.kappa, b.kappa, c.kappa, d.kappa):
            continue
        target = direct[places[a], places[b], places[c], places[d]]
        for k, radial in zip(*source.get(a, c, b, d), strict=True):
            signs = (-1.0) ** np.arange(-k, k + 1)
            left, right = _tensor(a.kappa, c.kappa, k), _tensor(b.kappa, d.kappa, k)[::-1]
            angular = np.einsum("q,qwy,qxz->wxyz", signs, left, right)
            target += np.einsum("acbd,wxyz->awbxcydz", radial, angular).reshape(target.shape)
    return direct - direct.swapaxes(2, 3), np.repeat(np.arange(len(counts)), counts)


def _anti(x, first, second):
    return x - x.swapaxes(first, second)


class SpinOrbitalCluster:
    """`indices` give the roles of the radial orbitals. Amplitudes are t[i, a], t[i, j, a, b]."""

    def __init__(self, blocks, forces, indices):
        core, valence = indices.core, indices.valence
        integrals, radial = integrals_of(blocks, forces)
        energies = np.concatenate([block.energies for block in blocks])[radial]
        in_core = np.isin(radial, core)
        particles = np.flatnonzero(~in_core)
        self.ghosts = np.arange(len(valence))
        self.attached = np.array([list(radial[particles]).index(v) for v in valence], dtype=int)
        order = np.concatenate([np.flatnonzero(in_core), particles])
        self._integrals = np.pad(integrals[np.ix_(*[order] * 4)], (len(valence), 0))
        self.particle_energies = energies[particles]
        self.hole_energies = np.concatenate([energies[particles[self.attached]], energies[in_core]])
        holes = len(self.hole_energies)
        self._ranges = {"o": slice(holes), "v": slice(holes, None)}
        self.t1 = np.zeros((holes, len(particles)))
        self.t1[self.ghosts, self.attached] = 1.0
        self.sinks = [list(radial[particles]).index(g) for g in indices.ghosts]
        self.removed = [len(valence) + list(radial[in_core]).index(h) for h in indices.removed]
        self.particle_energies[self.sinks] = self.hole_energies[self.removed]
        self.t1[self.removed, self.sinks] = 1.0
        self.t2 = np.zeros((holes, holes, len(particles), len(particles)))

    def v(self, kinds):
        """A block of <pq||rs>, such as "oovv"."""
        return self._integrals[tuple(self._ranges[kind] for kind in kinds)]

    def solve(self):
        """The energies of the attached electrons, and then of the removed ones."""
        for _ in range(200):
            singles, doubles = self._residuals()
            gaps = self.hole_energies[:, None] - self.particle_energies
            singles -= gaps * self.t1
            pair_gaps = gaps[:, None, :, None] + gaps[None, :, None, :]
            doubles -= pair_gaps * self.t2
            doubles[: len(self.ghosts), : len(self.ghosts)] = 0.0
            doubles[(..., *np.ix_(self.sinks, self.sinks))] = 0.0
            error = max(np.abs(singles).max(), np.abs(doubles).max())
            self.hole_energies[self.ghosts] += singles[self.ghosts, self.attached]
            self.particle_energies[self.sinks] -= singles[self.removed, self.sinks]
            singles[self.ghosts, self.attached] = singles[self.removed, self.sinks] = 0.0
            # Only orbitals of one symmetry mix, and the others may have the ghost's energy.
            self.t1 += np.divide(singles, gaps, where=np.abs(singles) > 1e-13, out=0 * singles)
            self.t2 += np.divide(doubles, pair_gaps, where=np.abs(doubles) > 1e-15, out=0 * doubles)
            if error < 1e-11:
                return np.append(
                    self.hole_energies[self.ghosts], self.particle_energies[self.sinks]
                )
        raise AssertionError("the spin-orbital equations have not converged")

    def _residuals(self):
        v, t1, t2 = self.v, self.t1, self.t2
        pairs = _anti(einsum("ia,jb->ijab", t1, t1), 2, 3)
        tau, half_tau = t2 + pairs, t2 + pairs / 2
        f_vv = (
            einsum("mf,mafe->ae", t1, v("ovvv")) - einsum("mnaf,mnef->ae", half_tau, v("oovv")) / 2
        )
        f_oo = (
            einsum("ne,mnie->mi", t1, v("ooov")) + einsum("inef,mnef->mi", half_tau, v("oovv")) / 2
        )
        f_ov = einsum("nf,mnef->me", t1, v("oovv"))
        w_oooo = v("oooo") + _anti(einsum("je,mnie->mnij", t1, v("ooov")), 2, 3)
        w_oooo += einsum("ijef,mnef->mnij", tau, v("oovv")) / 4
        w_vvvv = v("vvvv") - _anti(einsum("mb,amef->abef", t1, v("vovv")), 0, 1)
        w_vvvv += einsum("mnab,mnef->abef", tau, v("oovv")) / 4
        w_ovvo = v("ovvo") + einsum("jf,mbef->mbej", t1, v("ovvv"))
        w_ovvo -= einsum("nb,mnej->mbej", t1, v("oovo"))
        w_ovvo -= einsum("jnfb,mnef->mbej", t2 / 2 + einsum("jf,nb->jnfb", t1, t1), v("oovv"))

        singles = t1 @ f_vv.T - f_oo.T @ t1 + einsum("imae,me->ia", t2, f_ov)
        singles -= einsum("nf,naif->ia", t1, v("ovov"))
        singles -= einsum("imef,maef->ia", t2, v("ovvv")) / 2
        singles -= einsum("mnae,nmei->ia", t2, v("oovo")) / 2

        doubles = v("oovv") + einsum("mnab,mnij->ijab", tau, w_oooo) / 2
        doubles += einsum("ijef,abef->ijab", tau, w_vvvv) / 2
        doubles += _anti(einsum("ijae,be->ijab", t2, f_vv - t1.T @ f_ov / 2), 2, 3)
        doubles -= _anti(einsum("imab,mj->ijab", t2, f_oo + f_ov @ t1.T / 2), 0, 1)
        ring = einsum("imae,mbej->ijab", t2, w_ovvo)
        ring -= einsum("ie,ma,mbej->ijab", t1, t1, v("ovvo"))
        doubles += _anti(_anti(ring, 0, 1), 2, 3)
        doubles += _anti(einsum("ie,abej->ijab", t1, v("vvvo")), 0, 1)
        doubles -= _anti(einsum("ma,mbij->ijab", t1, v("ovoo")), 2, 3)
        return singles, doubles

    def triples(self, ghost):
        """The linear and the quadratic term of one attached electron."""
        o, p, t2 = self._ranges["o"], self._ranges["v"], self.t2
        core, own = slice(len(self.ghosts), None), slice(ghost, ghost + 1)
        kets = np.hstack([np.eye(len(self.t1)), self.t1])
        with_particle = einsum("bceq,kq->bcek", self._integrals[p, p, p], kets)
        with_hole = einsum("amqr,iq,jr->amij", self._integrals[p, o], kets, kets)

        def term(i, j, k):
            made = einsum("ijae,bcek->ijkabc", t2[i, j], with_particle[..., k])
            return made - einsum("mkbc,amij->ijkabc", t2[:, k], with_hole[:, :, i, j])

        def cyclic(x):
            return x + x.transpose(0, 1, 3, 4, 2) + x.transpose(0, 1, 4, 2, 3)

        connected = term(own, core, core)[0] + term(core, core, own)[:, :, 0]
        connected = cyclic(connected + term(core, own, core)[:, 0].swapaxes(0, 1))
        present = cyclic(einsum("a,mnbc->mnabc", self.t1[ghost], t2[core, core]))
        holes, particles = self.hole_energies[core], -self.particle_energies
        gaps = self.hole_energies[ghost] + sum(np.ix_(holes, holes, *[particles] * 3))
        norm = np.sum(self.t1[ghost] ** 2) + np.sum(t2[ghost] ** 2) / 2
        return np.array([np.sum(present * connected), np.sum(connected**2 / gaps)]) / (12 * norm)
