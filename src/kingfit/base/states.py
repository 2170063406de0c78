"""States of a nucleus. A ground state is its mass number, a plain int; any other is its label."""

import operator
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from kingfit.errors import InputError

#: What follows the mass number of an isomer: m, m2, or a spin as in (I=9/2).
TAG = r"m[1-9]?|\(I=[0-9]{1,2}(?:/2)?[+-]?\)"
_STATE = re.compile(rf"([1-9][0-9]{{0,2}})({TAG}|g)?")


def _is_other_text(value: object) -> bool:
    return isinstance(value, str) and not isinstance(value, Isomer)


def _on_mass_number(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    """The methods for `isomer op number` and for `number op isomer`."""

    def forward(isomer: "Isomer", other: Any) -> Any:
        if _is_other_text(other):
            return operation(str(isomer), other)
        return operation(int(isomer), other)

    def reflected(isomer: "Isomer", other: Any) -> Any:
        if _is_other_text(other):
            return NotImplemented  # The text's own method knows best, as in '%d' % isomer.
        return operation(other, int(isomer))

    return forward, reflected


class Isomer(str):
    """The text '79m', which is what every serialiser writes. `int` gives its mass number.

    It sorts among mass numbers, just after its ground state.
    """

    __slots__ = ()

    def __new__(cls, mass_number: int, tag: str) -> "Isomer":
        return super().__new__(cls, f"{mass_number}{tag}")

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return Isomer, (int(self), self.tag)

    @property
    def tag(self) -> str:
        return self.lstrip("0123456789")

    def __int__(self) -> int:
        return int(self.removesuffix(self.tag))

    def __repr__(self) -> str:
        return str(self)

    def __lt__(self, other: int | str) -> bool:
        return _order(self) < _order(other)

    def __le__(self, other: int | str) -> bool:
        return _order(self) <= _order(other)

    def __gt__(self, other: int | str) -> bool:
        return _order(self) > _order(other)

    def __ge__(self, other: int | str) -> bool:
        return _order(self) >= _order(other)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_after_validator_function(state, handler(str))

    # Users' programs may calculate with any member of `Dataset.isotopes`. The type checker is
    # not told, so that our own code has to write `int(state)` where it means to drop the tag.
    if not TYPE_CHECKING:
        __add__, __radd__ = _on_mass_number(operator.add)
        __sub__, __rsub__ = _on_mass_number(operator.sub)
        __mul__, __rmul__ = _on_mass_number(operator.mul)
        __truediv__, __rtruediv__ = _on_mass_number(operator.truediv)
        __floordiv__, __rfloordiv__ = _on_mass_number(operator.floordiv)
        __mod__, __rmod__ = _on_mass_number(operator.mod)
        __pow__, __rpow__ = _on_mass_number(operator.pow)
        __divmod__, __rdivmod__ = _on_mass_number(divmod)
        __and__, __rand__ = _on_mass_number(operator.and_)
        __index__ = __pos__ = __abs__ = __int__

        # Has NumPy's numbers and arrays leave the operation to the methods above.
        __array_priority__ = 100

        def __float__(self):
            return float(int(self))

        def __neg__(self):
            return -int(self)

        def __round__(self, digits=None):
            return round(int(self), digits)


State = int | Isomer


def state(label: int | str) -> State:
    """The state that 79, '79', '79g', '79m', '79m2' or '69(I=9/2)' names."""
    if not isinstance(label, str):
        return label
    match = _STATE.fullmatch("".join(label.split()))
    if match is None:
        raise InputError(f"cannot read {label[:40]!r} as an isotope: write it as in 79 or 79m")
    if match[2] in (None, "g"):
        return int(match[1])
    return Isomer(int(match[1]), "m" if match[2] == "m1" else match[2])


def neutrons_apart(pair: tuple[State, State]) -> int:
    """A - A' of the pair (A, A'); zero for two states of one isotope."""
    return int(pair[0]) - int(pair[1])


def _order(label: int | str) -> tuple[int, str]:
    own = label if isinstance(label, Isomer) else state(label)
    return (int(own), own.tag) if isinstance(own, Isomer) else (own, "")
