"""A level and its doubts, from the results of the jobs that its theory needs."""

from collections.abc import Sequence
from dataclasses import replace

from kingfit.atomic import uncertainty
from kingfit.atomic.coupled_cluster.extent import HOLE_THEORY
from kingfit.atomic.levels import Job, Level
from kingfit.atomic.terms import NamedLevel
from kingfit.atomic.theories import ABOVE_NOBLE_GAS, CI_THEORIES, valence_problem
from kingfit.atomic.uncertainty import HIGHER_ORDERS, ROUGH, Accuracy, Estimate, Family


def coupled_cluster(family: Family, job: Job, levels: Sequence[Level]) -> Estimate:
    """`levels` are the CLUSTER_THEORIES, and then `relaxed`, and that with the Breit interaction.

    The triples leave out those of the core alone. So they join the value only above two electrons,
    which have no triples, and otherwise count in whole as a doubt. Their two terms can cancel by
    accident. The error keeps a floor from the quadratic term alone, and from the last step.
    """
    value, triples, quadratic, second_order, relaxed, with_breit = levels
    last_step = value - second_order
    spread = quadratic * HIGHER_ORDERS, last_step * HIGHER_ORDERS, with_breit - relaxed
    accuracy = _from_spread(job)._replace(mass_scale=uncertainty.MASS_SCALE_OF_COUPLED_CLUSTER)
    estimate = Estimate(
        value, family.theory, triples, 1.0, family, accuracy, spread, uncorrelated=relaxed
    )
    if family.species.electrons == 3:
        return replace(estimate, value=value + triples, share=HIGHER_ORDERS)
    return estimate


def brueckner(family: Family, job: Job, levels: Sequence[Level]) -> Estimate:
    """`levels` are those of `brueckner` and `relaxed`."""
    value, relaxed = levels
    if family.theory in CI_THEORIES:
        accuracy = _from_spread(job)
    else:
        accuracy = uncertainty.BRUECKNER if str(family.species) in ABOVE_NOBLE_GAS else ROUGH
    correlation = value - relaxed
    return Estimate(
        value, family.theory, correlation, HIGHER_ORDERS, family, accuracy, correlated_electrons=1
    )


def configuration_interaction(family: Family, job: Job, levels: Sequence[Level]) -> Estimate:
    """`levels` are those of the three spaces of a `Ladder`."""
    value, smaller, other = levels
    assert job.space, "configuration interaction needs a space"
    return Estimate(
        value,
        family.theory,
        smaller - other,
        1.0 if job.space.core_max_l is None else HIGHER_ORDERS,
        family,
        _from_spread(job),
        spread=(value - smaller,),
        correlated_electrons=valence_problem(family.species)[1],
    )


def mean_field(family: Family, level: NamedLevel, excitation: Level) -> Estimate:
    """The `excitation` is the level's distance from the lowest one."""
    if family.species.electrons == 1:
        exact = ROUGH._replace(fine_structure=0.0)
        return Estimate(excitation, family.theory, excitation * 0.0, 0.0, family, exact)
    open_d = any(ell == 2 for _, ell, _ in level.configuration.open_shells)
    mixed = open_d and not level.is_single
    share = uncertainty.MISSING_MIXING if mixed else uncertainty.MISSING_CORRELATION
    return Estimate(excitation, family.theory, excitation, share, family, ROUGH)


def hole(family: Family, levels: Sequence[Level], *, is_ground_state: bool) -> Estimate:
    """`levels` are the level and the ground state in its theory, and then in each lesser one.

    The ground state is a hole in another shell. The second-order correlations of the two holes have
    nothing in common, so each is a doubt of its own, however nearly they cancel. Coupled cluster
    has no triples to show that it does better, so it keeps them, and adds its own step.
    """
    value, ground, *_ = levels
    *_, second, second_ground, uncorrelated, uncorrelated_ground = levels
    share = 0.0 if is_ground_state else uncertainty.HOLE
    own, of_ground = (second - uncorrelated) * share, (second_ground - uncorrelated_ground) * share
    step = (value - ground) - (second - second_ground)
    accuracy = ROUGH._replace(scale=None) if family.theory == HOLE_THEORY else ROUGH
    return Estimate(value - ground, family.theory, own, 1.0, family, accuracy, (of_ground, step))


def _from_spread(job: Job) -> Accuracy:
    omitted = uncertainty.OMITTED_QED if job.breit else uncertainty.OMITTED_BREIT
    return uncertainty.BRUECKNER._replace(scale=None, fine_structure=omitted)
