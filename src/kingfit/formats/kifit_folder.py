"""Reads the data folders of kifit, the program of arXiv:2506.07303.

A folder NAME holds whitespace-separated files `KIND_NAME.dat`; docs/formats.md lists them.
"""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kingfit.base import limits
from kingfit.base.arrays import Floats
from kingfit.base.states import State
from kingfit.base.summary import counted
from kingfit.data import Coefficients, Dataset, IsotopeMass, Masses, Shift, Transition, nuclides
from kingfit.errors import InputError, KingfitWarning, located
from kingfit.formats.text import read_text

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SPELLINGS = str.maketrans("−–dD", "--ee")
_OTHER_UNIT = re.compile(r"[\[(] ?([kmgt]hz|[kmg]ev|cm\^?-1) ?[\])]", re.IGNORECASE)
# Wider than the changes between mass evaluations, narrower than the gaps between most isobars.
_SAME_NUCLIDE_U = 1e-3


@dataclass(frozen=True)
class _File:
    """The numbers of a file, of shape (rows, columns), and the last comment above them."""

    path: Path
    numbers: Floats
    header: str


def read_kifit_folder(path: Path | str, *, element: str | None = None) -> Dataset:
    """The data set of a kifit folder, as written; transitions are named by column, from '0'.

    Without `element`, the folder's name gives it where the masses agree. `sig_Xcoeffs` is
    not read, since kifit's own folders hold multiples of X there.
    """
    folder = Path(path)
    name = folder.resolve().name
    isotopes, values, errors, binding = (
        _read(_required(folder, kind)) for kind in ("isotopes", "nu", "sig_nu", "binding_energies")
    )
    with located(isotopes.path):
        pairs, entries = _pairs_and_masses(isotopes.numbers)
        ratios_to = _ratio_reference(entries)
        element = _element(element, name, entries, ratios_to)
    masses, masses_remark = _masses(entries, ratios_to, element, isotopes.path, binding)
    shifts = _shifts(pairs, values, errors)
    transitions = _transitions(values)
    table = _find(folder, "Xcoeffs")
    remarks = (
        f"a kifit folder of {element or 'an unnamed element'}, with "
        f"{counted(len(pairs), 'pair')} and {counted(len(transitions), 'transition')} "
        "named by column from 0",
        f"shifts are read as written, as nu(A) - nu(A') in Hz: the first row is "
        f"nu({pairs[0][0]}) - nu({pairs[0][1]}); flip the set if it lists the opposite",
        masses_remark,
        "X is taken as exact (sig_Xcoeffs is not read)" if table else "there is no table of X",
    )
    coefficients = None if table is None else _coefficients(_read(table), transitions)
    with located(folder):
        return Dataset(
            name, shifts, masses, element, transitions, coefficients=coefficients, remarks=remarks
        )


def _find(folder: Path, kind: str) -> Path | None:
    """The file named after the folder or, in a renamed folder, the only one of its kind."""
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a kifit folder: {error.strerror}") from None
    found = [file for file in files if re.fullmatch(rf"(?i){kind}(_.*)?\.dat", file.name)]
    found = [file for file in found if file.stem == f"{kind}_{folder.resolve().name}"] or found
    if len(found) > 1:
        names = ", ".join(file.name for file in found)
        raise InputError(f"{folder}: cannot choose among {names}: name one after the folder")
    return found[0] if found else None


def _required(folder: Path, kind: str) -> Path:
    path = _find(folder, kind)
    if path is None:
        raise InputError(
            f"{folder}: there is no file {kind}_{folder.resolve().name}.dat; a kifit folder "
            "needs isotopes, nu, sig_nu and binding_energies"
        )
    return path


def _read(path: Path) -> _File:
    rows: list[list[float]] = []
    header = ""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        content, _, comment = line.partition("#")
        cells = content.split()
        if not cells and not rows and comment.strip():
            header = comment.strip()
        if not cells:
            continue
        with located(f"{path}, line {number}"):
            limits.check("numbers", len(cells) * (len(rows) + 1), limits.TABLE_CELLS)
            rows.append([_number(cell) for cell in cells])
            if len(cells) != len(rows[0]):
                raise InputError(
                    f"{counted(len(cells), 'number')}, but the rows above have {len(rows[0])}"
                )
    if not rows:
        raise InputError(f"{path}: there are no numbers")
    if unit := _OTHER_UNIT.search(header):
        raise InputError(
            f"{path}: the header says {unit[1]}, but a kifit folder has frequencies in Hz, and "
            "mediator masses and binding energies in eV"
        )
    return _File(path, np.array(rows), header)


def _number(cell: str) -> float:
    text = cell.translate(_SPELLINGS)
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise InputError(
            f"{cell[:40]!r} is not a finite number; write decimal points, spaces between "
            "numbers, and # before a comment"
        )
    return float(text)


def _pairs_and_masses(numbers: Floats) -> tuple[list[tuple[int, int]], list[IsotopeMass]]:
    if len(numbers) != 6:
        raise InputError(
            f"{counted(len(numbers), 'row')}, where six are needed "
            "(A, mass, error, A', mass, error), with a column a pair"
        )
    limits.check("pairs", numbers.shape[1], limits.MEASUREMENTS)
    pairs = []
    entries: dict[State, IsotopeMass] = {}
    for column, cells in enumerate(numbers.T.tolist(), start=1):
        with located(f"column {column}"):
            for isotope, mass, error in (cells[:3], cells[3:]):
                if not (isotope.is_integer() and 0 < isotope < 1000):
                    raise InputError(f"{isotope} is not a mass number")
                entry = IsotopeMass(int(isotope), mass, error)
                earlier = entries.setdefault(entry.isotope, entry)
                if earlier != entry:
                    raise InputError(
                        f"isotope {entry.isotope} has the mass {mass} +- {error} here, but "
                        f"{earlier.value} +- {earlier.error} earlier"
                    )
            if cells[0] == cells[3]:
                raise InputError(f"isotope {cells[0]:.0f} is paired with itself")
        pairs.append((int(cells[0]), int(cells[3])))
    limits.check("isotopes", len(entries), limits.ISOTOPES)
    return pairs, list(entries.values())


def _ratio_reference(entries: Sequence[IsotopeMass]) -> int | None:
    """The isotope that the masses are ratios to, or None if they are in u."""
    ratios = [entry for entry in entries if entry.value < 0.6 * int(entry.isotope)]
    if not ratios:
        return None
    for entry in entries:
        if entry not in ratios:
            raise InputError(
                f"it mixes a mass in u ({entry.value} for isotope {entry.isotope}) with mass "
                f"ratios ({ratios[0].value} for isotope {ratios[0].isotope}); give all in u, or "
                "all as ratios, with 1 and an error of 0 for the reference"
            )
    return round(min(int(ratios[0].isotope) / ratios[0].value, 1000))


def _element(
    given: str | None, name: str, entries: Sequence[IsotopeMass], ratios_to: int | None
) -> str | None:
    if given is not None:
        symbol = nuclides.element(given).symbol
        if not _masses_agree(symbol, entries, ratios_to):
            warnings.warn(
                f"the masses in {name} are not those of {symbol} in AME2020; they are used as "
                "written",
                KingfitWarning,
                stacklevel=3,
            )
        return symbol
    for symbol in (name[:2].capitalize(), name[:1].capitalize()):
        if symbol in nuclides.elements() and _masses_agree(symbol, entries, ratios_to):
            return symbol
    return None


def _masses_agree(symbol: str, entries: Sequence[IsotopeMass], ratios_to: int | None) -> bool:
    """Whether `entries` are the element's atomic or nuclear masses, or ratios of the latter."""
    isotopes = [entry.isotope for entry in entries]
    table = nuclides.element(symbol).masses
    if not table.keys() >= {*isotopes, ratios_to or isotopes[0]}:
        return False
    values = np.array([entry.value for entry in entries])
    if ratios_to is not None:
        values *= Masses.ame2020(symbol, [ratios_to]).nuclear([ratios_to])[0]
    atomic = [table[int(isotope)][0] for isotope in isotopes]
    nuclear, errors = Masses.ame2020(symbol, isotopes).nuclear(isotopes)
    tolerance = _SAME_NUCLIDE_U + 5 * errors
    return any(np.all(np.abs(values - known) < tolerance) for known in (atomic, nuclear))


def _masses(
    entries: Sequence[IsotopeMass],
    ratios_to: int | None,
    element: str | None,
    path: Path,
    binding: _File,
) -> tuple[Masses, str]:
    """The masses, and a remark on how they were understood."""
    energies = binding.numbers[:, 0].tolist()
    with located(binding.path):
        most = nuclides.element(element).charge if element else min(e.isotope for e in entries)
        if binding.numbers.shape[1] > 2 or not 0 <= min(energies) <= max(energies) < 1e7:
            raise InputError("each row must be an electron's binding energy in eV and its error")
        if any(energies) and ratios_to is not None:
            raise InputError("the masses are ratios, so the binding energies must be zeros")
        if any(energies) and len(energies) > most:
            raise InputError(f"{len(energies)} rows, but the atom has at most {most} electrons")
    with located(path):
        if ratios_to is not None:
            remark = f"masses are nuclear mass ratios to isotope {ratios_to}"
            return Masses.ratios(element, entries, ratios_to), remark
        if not any(energies):
            remark = "masses are used as nuclear masses in u, since the binding energies are zeros"
            return Masses("nuclear", tuple(entries)), remark
        total = math.fsum(energies)
        remark = (
            f"masses are atomic, in u: {counted(len(energies), 'electron')} taken off, and their "
            f"binding energy of {total:.0f} eV added"
        )
        return Masses("atomic", tuple(entries), len(energies), total), remark


def _shifts(pairs: Sequence[tuple[int, int]], values: _File, errors: _File) -> tuple[Shift, ...]:
    rows, columns = values.numbers.shape
    with located(values.path):
        limits.check("transitions", columns, limits.TRANSITIONS)
        if rows != len(pairs):
            raise InputError(
                f"{counted(rows, 'row')}, but the isotopes file has "
                f"{counted(len(pairs), 'pair')}; a row is a pair, a column a transition"
            )
    if errors.numbers.shape != (rows, columns):
        shape = " by ".join(map(str, errors.numbers.shape))
        raise InputError(f"{errors.path}: {shape} errors for {rows} by {columns} shifts")
    shifts = []
    for column, row in np.ndindex(columns, rows):
        value, error = (float(file.numbers[row, column]) for file in (values, errors))
        with located(f"{errors.path if error <= 0 else values.path}, row {row + 1}"):
            shifts.append(Shift(str(column), *pairs[row], value, error))
    return tuple(shifts)


def _transitions(values: _File) -> tuple[Transition, ...]:
    """Numbered transitions, described by the header if it splits into one part a column."""
    columns = values.numbers.shape[1]
    words = re.sub(r"(?i)^.*?[\[(]Hz[\])][.:;,]?", "", values.header)
    splits = ([part.strip() for part in words.split(mark) if part.strip()] for mark in ";,\t")
    descriptions = next((parts for parts in splits if len(parts) == columns), [""] * columns)
    return tuple(Transition(str(i), description=text) for i, text in enumerate(descriptions))


def _coefficients(table: _File, transitions: Sequence[Transition]) -> Coefficients:
    with located(table.path):
        if table.numbers.shape[1] != 1 + len(transitions):
            raise InputError(
                f"{counted(table.numbers.shape[1], 'column')}, where the mass in eV and "
                f"{counted(len(transitions), 'transition')} need {1 + len(transitions)}"
            )
        names = tuple(transition.name for transition in transitions)
        return Coefficients(
            names, table.numbers[:, 0], table.numbers[:, 1:], source=table.path.name
        )
