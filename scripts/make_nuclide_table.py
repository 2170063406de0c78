"""Write the package's table of atomic masses and electron binding energies.

Needs `mendeleev`, which is too heavy to be a dependency: `pip install mendeleev`, then run this.
"""

import json
from importlib.metadata import version
from pathlib import Path

from mendeleev.fetch import fetch_table

TARGET = Path(__file__).parents[1] / "src/kingfit/data/nuclides.json"


def main():
    symbols = fetch_table("elements").set_index("atomic_number").symbol
    isotopes = fetch_table("isotopes").sort_values("mass_number")
    ionisation = fetch_table("ionizationenergies").dropna(subset=["ionization_energy"])
    source = (
        "Atomic masses (u) and errors: AME2020 (Wang, Huang, Kondev, Audi and Naimi, 2021). "
        "Binding energy (eV): the sum of all ionisation energies of the NIST Atomic Spectra "
        "Database, null where some are missing. "
        f"Both as distributed in mendeleev {version('mendeleev')} (L. Mentel, MIT licence)."
    )
    rows = []
    for charge, symbol in symbols.sort_index().items():
        stages = ionisation[ionisation.atomic_number == charge].ionization_energy
        entry = {
            "charge": int(charge),
            "binding_energy": round(stages.sum(), 4) if len(stages) == charge else None,
            "masses": {
                str(row.mass_number): [row.mass, float(f"{row.mass_uncertainty:.6g}")]
                for row in isotopes[isotopes.atomic_number == charge].itertuples()
            },
        }
        rows.append(f'"{symbol}":{json.dumps(entry, separators=(",", ":"))}')
    elements = ",\n".join(rows)
    TARGET.write_text(f'{{"source":{json.dumps(source)},"elements":{{\n{elements}\n}}}}\n')


if __name__ == "__main__":
    main()
