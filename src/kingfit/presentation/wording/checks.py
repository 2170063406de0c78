"""The wording of the checks of a data set."""

from kingfit.base.summary import Summary, counted
from kingfit.checks.findings import THRESHOLD_SIGMAS, Checks


def summary(checks: Checks) -> Summary:
    scope = (
        f"Checked {counted(checks.loops, 'loop')} and "
        f"{counted(checks.repeats, 'repeated measurement')} at {THRESHOLD_SIGMAS:g} sigma, and "
        f"the signs of {counted(len(checks.recognised), 'transition')} known to the catalogue."
    )
    outcome = counted(len(checks.findings), "finding") if checks.findings else "nothing found"
    lines = (f"Transition {finding.transition}: {finding.message}." for finding in checks.findings)
    return Summary(f"Checks of {checks.name}: {outcome}", (*lines, scope))
