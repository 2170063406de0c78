"""The wording of mock data."""

from kingfit.base.summary import Summary, Table, with_error
from kingfit.methods.line.result import pair_label
from kingfit.planning.designs import assumptions
from kingfit.planning.mock_data import Mock
from kingfit.planning.precision import (
    describe_precision,
)


def summary(mock: Mock) -> Summary:
    dataset = mock.dataset
    rows = tuple(
        (shift.transition, pair_label(shift.pair), with_error(shift.value, shift.error))
        for shift in dataset.shifts
    )
    table = Table(("transition", "pair", "shift (Hz)"), rows)
    return Summary(
        f"Mock data: {dataset.name}",
        (table, describe_precision(dataset), *assumptions(dataset)),
    )
