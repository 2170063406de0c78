"""States of a nucleus. A ground state is its mass number, a plain int; any other is an `Isomer`."""

import re
from typing import Annotated, Any

from kingfit.errors import InputError

#: What follows the mass number of an isomer: m, m2, or a spin as in (I=9/2).
TAG = r"m[1-9]?|\(I=[0-9]{1,2}(?:/2)?[+-]?\)"
_STATE = re.compile(rf"([1-9][0-9]{{0,2}})({TAG}|g)?")


class Isomer(int):
    """Counts as its mass number in arithmetic, but is equal to no other state of that isotope."""

    tag: str

    def __new__(cls, mass_number: int, tag: str) -> "Isomer":
        isomer = super().__new__(cls, mass_number)
        isomer.tag = tag
        return isomer

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return Isomer, (int(self), self.tag)

    def __repr__(self) -> str:
        return f"{int(self)}{self.tag}"

    def __format__(self, spec: str) -> str:
        return format(repr(self), spec)

    def __hash__(self) -> int:
        return hash(_key(self))

    def __eq__(self, other: object) -> bool:
        return _key(self) == _key(other)

    def __ne__(self, other: object) -> bool:
        return _key(self) != _key(other)

    def __lt__(self, other: int) -> bool:
        return _key(self) < _key(other)

    def __le__(self, other: int) -> bool:
        return _key(self) <= _key(other)

    def __gt__(self, other: int) -> bool:
        return _key(self) > _key(other)

    def __ge__(self, other: int) -> bool:
        return _key(self) >= _key(other)


def _key(value: Any) -> tuple[Any, str]:
    return (int(value), value.tag) if isinstance(value, Isomer) else (value, "")


def state(label: int | str) -> int:
    """The state that 79, '79', '79g', '79m', '79m2' or '69(I=9/2)' names."""
    if not isinstance(label, str):
        return label
    match = _STATE.fullmatch("".join(label.split()))
    if match is None:
        raise InputError(f"cannot read {label[:40]!r} as an isotope: write it as in 79 or 79m")
    if match[2] in (None, "g"):
        return int(match[1])
    return Isomer(int(match[1]), "m" if match[2] == "m1" else match[2])


def labelled(value: Any) -> Any:
    """Nested plain values with each isomer as text, since JSON and TOML would drop its tag."""
    if isinstance(value, dict):
        return {key: labelled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [labelled(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return str(value) if isinstance(value, Isomer) else value


class _FromLabel:
    """Has Pydantic read back what `labelled` wrote."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        def read(value: Any, as_int: Any) -> int:
            found: int = state(value) if isinstance(value, str | Isomer) else as_int(value)
            return found

        return core_schema.no_info_wrap_validator_function(read, handler(source))


State = Annotated[int, _FromLabel()]
