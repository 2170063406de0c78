"""One data set in many layouts, signs, units and containers gives one fit, or is refused."""

import random
import warnings
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

import astropy.table
import openpyxl
import pandas as pd
import pytest
from uncertainties import ufloat

import kingfit
from kingfit import Dataset, InputError, KingfitWarning, KnownRadius, Shift

# Invented values against 40Ca, in MHz and fm^2, each with a fifth of its error.
VALUES = {
    "397": {42: ("425.7", "0.02"), 44: ("849.5", "0.016"), 48: ("1705.4", "0.012")},
    "866": {42: ("-2350.1", "0.02"), 44: ("-4498.8", "0.018"), 48: ("-8297.7", "0.014")},
    "dr2": {42: ("0.21", "0.0014"), 44: ("0.29", "0.0018"), 48: ("-0.005", "0.0012")},
}
PER_MEGAHERTZ = {
    "Hz": Decimal("1e6"),
    "kHz": Decimal(1000),
    "MHz": Decimal(1),
    "GHz": Decimal("1e-3"),
}
FILES = ["csv", "semicolons", "latex", "markdown", "xlsx", "ecsv"]
IN_MEMORY = ["frame", "astropy", "columns", "records"]


@dataclass
class Draft:
    """A table as it is put together: (heading, unit, cells) for each column, and how to load it."""

    draw: random.Random
    container: str
    columns: list = field(default_factory=list)
    options: dict = field(default_factory=lambda: {"columns": {}})

    def add(self, name, cells, unit="", role=None):
        """A column with its unit in the heading, or wherever else the container keeps one."""
        if unit and self.container not in ("astropy", "ecsv"):
            name, unit = self.draw.choice(["{} ({})", "{} [{}]", "{}_{}"]).format(name, unit), ""
        self.columns.append((name, unit, list(cells)))
        if role:
            self.options["columns"][name] = role

    def quantity(self, name, short, values, fifths, role=None):
        """A column of values, in MHz or fm^2, and their errors in any of the ways to write them."""
        draw, units = self.draw, {"fm2": Decimal(1)} if short == "dr2" else PER_MEGAHERTZ
        unit, other = draw.choice(list(units)), draw.choice(list(units))
        values = [value * units[unit] for value in values]
        ways = ["written", "next", "named", "delta", "foreign", "percent"]
        # The systematic errors of radii are one common error, which would be another data set.
        way = draw.choice(ways if short == "dr2" else [*ways, "parts", "total"])
        if way == "written" and self.container != "ecsv":
            pairs = zip(values, fifths, strict=True)
            self.add(name, (self.written(v, 5 * f * units[unit]) for v, f in pairs), unit, role)
            return
        self.add(name, values, unit, role)
        if way == "percent":
            cells = (
                500 * f * units[unit] / abs(v or 1) for v, f in zip(values, fifths, strict=True)
            )
            self.add(f"{short} error (%)", cells, role=draw.choice(["error %", "error %", None]))
            return
        parts = {
            "named": [(draw.choice(["{}_err", "σ({})", "unc {}"]).format(short), 5)],
            "delta": [(f"Δ{name}", 5)],
            "foreign": [(f"Fehler {len(self.columns)}", 5)],
            "parts": [(f"{short} statErr", 3), (f"{short} sys.", 4)],
            "total": [(f"{short} stat", 3), (f"{short} syst", 4), (f"{short} total error", 5)],
        }.get(way, [(f"err.{len(self.columns)}", 5)])
        for title, size in parts:
            cells = (size * fifth * units[other] for fifth in fifths)
            self.add(title, cells, other, "error" if way == "foreign" else None)

    def written(self, value, error):
        if self.container in IN_MEMORY and error:
            pair = float(value), float(error)
            return (
                ufloat(*pair)
                if self.container == "astropy"
                else self.draw.choice([pair, ufloat(*pair)])
            )
        return self.draw.choice(["{:f} ± {:f}", "{:f}({:.9f})"]).format(value, error)


def drafted(draw):
    draft = Draft(draw, draw.choice(FILES + IN_MEMORY))
    is_long = draw.random() < 0.4
    naming = draw.choice(["pair", "two columns", "zero row", "heading"])
    isotopes = [42, 44, 48, 40] if naming == "zero row" else [42, 44, 48]
    rows = [(name, a) for name in (["397", "866"] if is_long else [None]) for a in isotopes]
    draw.shuffle(rows)
    is_paired = naming in ("pair", "two columns")
    turns = [draw.choice([1, -1]) if is_paired else 1 for _ in rows]
    pairs = [(a, 40)[::turn] for (_, a), turn in zip(rows, turns, strict=True)]
    label = draw.choice(["{}", "{}Ca", "Ca{}"]).format
    if naming == "pair":
        draft.add(draw.choice(["pair", "comparison"]), (f"{label(a)}-{label(b)}" for a, b in pairs))
    else:
        draft.add(draw.choice(["A", "isotope"]), (label(a) for a, _ in pairs))
    if naming == "two columns":
        draft.add(draw.choice(["A_ref", "A'", "Ref."]), (label(b) for _, b in pairs))
    if is_long:
        draft.add(draw.choice(["transition", "line"]), (name for name, _ in rows))
    flip = draft.options["flip"] = draw.random() < 0.3
    for key in draw.sample(["shift", "dr2"] if is_long else list(VALUES), 2 if is_long else 3):
        name = {"shift": ["shift", "δν"], "dr2": ["dr2", "δ<r2>"]}.get(key, [key, f"IS {key}"])
        name, sign, role = draw.choice(name), -1 if flip else 1, None
        if naming == "heading":
            suffix = draw.choice([" vs 40", "^{A,40}", "^{40,A}", " (A-40)", " (40-A)"])
            name, sign = name + suffix, -sign if suffix == " (40-A)" else sign
        elif draw.random() < 0.2:
            sign, role = -sign, "-dr2" if key == "dr2" else "-shift"
        cells = [VALUES[own if key == "shift" else key].get(a, (0, 0)) for own, a in rows]
        values = [sign * turn * Decimal(v) for (v, _), turn in zip(cells, turns, strict=True)]
        draft.quantity(name, key, values, [Decimal(fifth) for _, fifth in cells], role)
        if draw.random() < 0.3:
            decoy = draw.choice(["A_l", "B_upper", "FWHM"]) + "'" * len(draft.columns)
            draft.add(decoy, (Decimal(draw.randint(1, 900)) for _ in rows), "MHz")
    return draft


def stored(draft, folder):
    """The table in its container: a file's name, or an object."""
    names, units, cells = zip(*draft.columns, strict=True)
    numbers = [[float(c) if isinstance(c, Decimal) else c for c in column] for column in cells]
    path, kind = folder / "ca.txt", draft.container
    if kind in ("astropy", "ecsv"):
        table = astropy.table.Table(numbers, names=names, units=[unit or None for unit in units])
        if kind == "astropy":
            return table
        table.write(path, format="ascii.ecsv", overwrite=True)
    elif kind in IN_MEMORY:
        columns = dict(zip(names, numbers, strict=True))
        records = [dict(zip(names, row, strict=True)) for row in zip(*numbers, strict=True)]
        return {"frame": pd.DataFrame(columns), "columns": columns, "records": records}[kind]
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in (names, *zip(*numbers, strict=True)):
            book.active.append(row)
        book.save(path)
    else:
        mark = "," if kind == "semicolons" else "."
        texts = [
            [(f"{c:f}" if isinstance(c, Decimal) else c).replace(".", mark) for c in own]
            for own in cells
        ]
        rows = [names, *zip(*texts, strict=True)]
        if kind == "latex":
            body = "".join(" & ".join(row).replace("%", r"\%") + " \\\\% 1 & 2\n" for row in rows)
            text = f"\\begin{{tabular}}{{c}}\n{body}\\end{{tabular}}\n"
        else:
            between = {"csv": ",", "semicolons": ";", "markdown": " | "}[kind]
            text = "".join(between.join(f'"{cell}"' for cell in row) + "\n" for row in rows)
        path.write_text(text, encoding="utf-8")
    return path


def fitted(data):
    fit = kingfit.radii(data, relative_to=40, transitions=["397", "866"])
    factors = [(f.F_MHz_per_fm2, f.F_error, f.K_GHz_u, f.K_error) for f in fit.factors]
    return [fit.chi2, *(x for own in factors for x in own), *(r.value for r in fit.radii)]


@pytest.mark.parametrize("count", [35, pytest.param(800, marks=pytest.mark.slow)])
def test_every_way_to_write_a_data_set_gives_its_fit_or_a_refusal(tmp_path, count):
    shifts = [
        Shift(name, a, 40, 1e6 * float(value), 5e6 * float(fifth))
        for name in ("397", "866")
        for a, (value, fifth) in VALUES[name].items()
    ]
    radii = [KnownRadius(a, 40, float(v), 5 * float(f)) for a, (v, f) in VALUES["dr2"].items()]
    plain = Dataset.from_shifts("Ca", shifts)
    expected = fitted(Dataset("Ca", plain.shifts, plain.masses, "Ca", known_radii=radii))
    read = Counter()
    for seed in range(count):
        draft = drafted(random.Random(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", KingfitWarning)
            try:
                data = kingfit.load(stored(draft, tmp_path), element="Ca", **draft.options)
            except InputError:
                continue
            assert fitted(data) == pytest.approx(expected, rel=1e-6), (seed, draft)
        read[draft.container] += 1
    # Refusing everything would pass the above.
    assert set(read) == {*FILES, *IN_MEMORY}
    assert read.total() > 0.8 * count
