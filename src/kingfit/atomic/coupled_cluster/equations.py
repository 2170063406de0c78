"""The coupled-cluster equations with singles and doubles, and all their nonlinear terms.

The singles are absorbed into the orbitals. A source's ket becomes C|i> = |i> + sum_a t_ai |a>,
and a particle's bra becomes <a|B = <a| - sum_m t_am <m|. In these dressed orbitals (marked ~) the
equations are those of doubles alone:

    0 = f~_ai + sum_me f~_me t_ae,im + 1/2 sum_mef <am||ef>~ t_ef,im
        - 1/2 sum_mne <mn||ie>~ t_ae,mn

    0 = <ab||ij>~ + 1/2 sum_ef <ab||ef>~ t_ef,ij + 1/2 sum_mn t_ab,mn W_mn,ij
        + P(ab) sum_e F_ae t_eb,ij - P(ij) sum_m t_ab,im F_mj + P(ab) P(ij) sum_me t_ae,im W_mb,ej

A valence orbital v is one more source that no sum runs over. The right side of its first equation
is its energy F_vv times C_av, and F_vv enters the second beside the F_mj. So one set of equations
serves the core and each attached electron.
"""

from typing import NamedTuple

import numpy as np

from kingfit.atomic.coupled_cluster.interaction import Indices, Interaction
from kingfit.base.arrays import Floats


class Amplitudes(NamedTuple):
    """t_ai and t_ab,im, or anything of their shapes; `Indices` describes these."""

    singles: Floats
    doubles: Floats


def residuals(h: Interaction, t: Amplitudes) -> tuple[Amplitudes, Floats]:
    """The right sides of both equations, and the energy of each valence electron in hartree."""
    indices, layout = h.indices, h.indices.pairs
    kets, bras = dressed_kets(t), dressed_bras(h, t)
    with_kets = h.with_kets(kets)
    pair_field = particle_ladder(h, t, kets)
    blocking = blocking_field(h, t)
    fock = particle_field(h, bras, with_kets, blocking)
    particle_term = layout.antisymmetrised(layout.on_first(fock, t.doubles))

    on_sources = h.one_body @ kets + layout.traced(pair_field + particle_term)
    singles = bras @ on_sources + blocking @ kets
    energies = singles[indices.valence, indices.valence]
    singles[:, indices.valence] -= kets[:, indices.valence] * energies

    # Swapping the pair brings its second bra to the front, and costs a sign.
    doubles = particle_term - layout.on_first(
        bras, layout.swapped(layout.on_first(bras, pair_field))
    )
    doubles += hole_terms(h, t, pair_field, hole_field(h, on_sources, energies))
    doubles += ring_term(h, t, bras, with_kets)
    return Amplitudes(singles, doubles), energies


def dressed_kets(t: Amplitudes) -> Floats:
    """C. Only the columns of sources are used."""
    return np.eye(len(t.singles)) + t.singles


def dressed_bras(h: Interaction, t: Amplitudes) -> Floats:
    """B."""
    return np.asarray(np.eye(len(t.singles)) - t.singles * h.indices.in_core)


def particle_ladder(h: Interaction, t: Amplitudes, kets: Floats) -> Floats:
    """<pq||ij> with dressed kets, plus 1/2 sum_ef <pq||ef> t_ef,ij. For pq = mn it is W_mn,ij."""
    return h.ladder(h.products(kets) + t.doubles)


def blocking_field(h: Interaction, t: Amplitudes) -> Floats:
    """-1/2 sum_mnf t_af,mn <mn||pf>: an electron in p keeps the core's pairs from going there."""
    return -0.5 * h.indices.pairs.contracted(t.doubles, h.core_integrals)


def particle_field(
    h: Interaction, bras: Floats, with_kets: dict[int, Floats], blocking: Floats
) -> Floats:
    """F_ae = f~_ae - 1/2 sum_mnf t_af,mn <mn||ef>. In the rows of the core it is f~_me."""
    return bras @ (h.one_body + h.mean_field(with_kets)) + blocking


def hole_field(h: Interaction, on_sources: Floats, energies: Floats) -> Floats:
    """F_mj = f~_mj + 1/2 sum_nef <mn||ef> t_ef,jn, and the valence `energies` F_vv."""
    field = on_sources * h.indices.in_core[:, None]
    field[h.indices.valence, h.indices.valence] = energies
    return np.asarray(field)


def hole_terms(h: Interaction, t: Amplitudes, pair_field: Floats, field: Floats) -> Floats:
    """1/2 sum_mn t_ab,mn W_mn,ij - P(ij) sum_m t_ab,im F_mj."""
    layout, blocks = h.indices.pairs, {}
    pair_fields = layout.blocks(pair_field)
    for symmetry, doubles in layout.blocks(t.doubles).items():
        i, j = layout.columns.members[symmetry]
        rows = layout.rows.position[symmetry[0], i, j]
        hole_ladder = pair_fields[symmetry][rows] * h.indices.in_core[i, None]
        on_either = field[np.ix_(i, i)] * (j[:, None] == j)
        on_either += field[np.ix_(j, j)] * (i[:, None] == i)
        blocks[symmetry] = doubles @ (hole_ladder / 2 - on_either)
    return layout.joined(blocks)


def ring_integrals(h: Interaction, bras: Floats, with_kets: dict[int, Floats]) -> Floats:
    """<mb||ej>~ as multipoles, with the rows (bj) and the columns (em)."""
    indices, direct, crossed = h.indices, {}, {}
    for k, vectors in h.vectors.items():
        if (symmetry := (k, k % 2)) in indices.multipoles.shapes:
            b, j = indices.multipoles.rows.members[symmetry]
            e, m = indices.multipoles.columns.members[symmetry]
            direct[symmetry] = with_kets[k][b, indices.sources.searchsorted(j)] @ vectors[m, e].T
        if symmetry in indices.pairs.shapes:
            b, e = indices.pairs.rows.members[symmetry]
            j, m = indices.pairs.columns.members[symmetry]
            crossed[symmetry] = vectors[b, e] @ with_kets[k][m, indices.sources.searchsorted(j)].T
    exchange = indices.recoupling.exchange(indices.pairs.joined(crossed))
    return indices.multipoles.on_first(bras, indices.multipoles.joined(direct) + exchange)


def ring_term(h: Interaction, t: Amplitudes, bras: Floats, with_kets: dict[int, Floats]) -> Floats:
    """P(ab) P(ij) sum_me t_ae,im W_mb,ej, where W_mb,ej = <mb||ej>~ + 1/2 t_bf,jn <mn||ef>."""
    indices, layout, blocks = h.indices, h.indices.multipoles, {}
    integrals = layout.blocks(ring_integrals(h, bras, with_kets))
    core_integrals = layout.blocks(h.core_multipoles)
    for symmetry, doubles in layout.blocks(indices.recoupling.to_multipoles(t.doubles)).items():
        in_core = indices.in_core[layout.rows.members[symmetry][1]]
        # The sum over the directions of a hole and a particle leaves 1 / (2k + 1).
        doubles /= 2 * symmetry[0] + 1
        ring = integrals[symmetry] + doubles @ core_integrals[symmetry][in_core] / 2
        blocks[symmetry] = doubles @ ring[in_core].T + ring @ doubles[in_core].T
    return indices.pairs.antisymmetrised(indices.recoupling.to_pairs(layout.joined(blocks)))


def valence_norms(indices: Indices, t: Amplitudes) -> Floats:
    """sum_a C_av^2 + 1/2 sum_abm t_ab,vm^2."""
    labels, layout = indices.labels, indices.pairs
    squares = np.zeros(labels.size)
    for (j, odd), block in layout.blocks(t.doubles).items():
        i, _ = layout.columns.members[j, odd]
        squares += (2 * j + 1) * np.bincount(i, np.sum(block**2, axis=0), labels.size)
    norms = np.sum(dressed_kets(t) ** 2, axis=0) + squares / (2 * (labels.two_j + 1))
    return np.asarray(norms[indices.valence])


def denominators(h: Interaction) -> Amplitudes:
    """e_i - e_a and e_i + e_m - e_a - e_b; infinite where there is no amplitude."""
    layout, e, blocks = h.indices.pairs, h.energies, {}
    for symmetry in layout.shapes:
        (a, b), (i, m) = layout.rows.members[symmetry], layout.columns.members[symmetry]
        blocks[symmetry] = e[i] + e[m] - (e[a] + e[b])[:, None]
    return Amplitudes(
        np.where(h.indices.has_singles, e - e[:, None], np.inf),
        np.where(h.indices.has_doubles, layout.joined(blocks), np.inf),
    )


def first_order(h: Interaction) -> Amplitudes:
    """The amplitudes of perturbation theory. In the core's own mean field there are no singles."""
    gaps = denominators(h)
    singles = np.zeros_like(gaps.singles)
    singles[h.indices.ghosts, h.indices.removed] = 1.0
    return Amplitudes(singles, h.integrals / gaps.doubles)


def second_order_energies(h: Interaction) -> Floats:
    """The valence energies to second order, in hartree."""
    t, valence = first_order(h), h.indices.valence
    correlation = h.indices.pairs.traced(h.ladder(t.doubles)) + blocking_field(h, t)
    return np.asarray(h.energies[valence] + correlation[valence, valence])
