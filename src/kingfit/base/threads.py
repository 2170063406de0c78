"""A fit's matrices are small, and further BLAS threads only spin beside the first."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
R = TypeVar("R")


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def on_one_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with one BLAS thread, and then put the caller's setting back."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> R:
        with _libraries().limit(limits=1):
            return function(*arguments, **options)

    return limited
