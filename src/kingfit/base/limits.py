"""How large a request may be. Each limit is far above real use, and checked before any work."""

from kingfit.errors import InputError

FILE_BYTES = 20_000_000
UNPACKED_WORKBOOK_BYTES = 100_000_000
RESULTS_BYTES = 500_000_000
DATA_SETS = 30
VARIANTS = 100
TABLE_CELLS = 2_000_000
NESTING = 30
ISOTOPES = 120
TRANSITIONS = 30
MEASUREMENTS = 2_000
NUCLEAR_TERMS = 10
TERM_MODES = 2 * ISOTOPES
NUCLEAR_MODELS = 20
MEDIATOR_MASSES = 20_000
SUBSETS = 20_000
ESTIMATES = 1_000_000
SAMPLES = 1_000_000
SAMPLING_WORK = 20_000_000_000
FIT_WORK = 8_000_000_000
TOYS = 1_000_000
SIGMAS = 30


def check(what: str, count: float, limit: int) -> None:
    """Refuse `count` of `what` when it is past `limit`."""
    if count > limit:
        raise InputError(f"{count:,} {what} is past the limit of {limit:,}")
