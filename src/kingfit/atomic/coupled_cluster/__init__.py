"""Coupled cluster with singles and doubles for one electron or one hole (theory `ccsd`).

extent          which shells are correlated, in how many orbitals, and what that costs
orbitals        the natural orbitals
coupling        two-electron operators as blocks of one angular momentum and parity
interaction     the Hamiltonian among the natural orbitals
equations       the intermediates and the residuals
removal         the same for one hole in closed shells
iteration       their solution
triples         triple excitations, by perturbation theory
density         the density that accounts for the shifts in a few weak fields
finite_field    what the calculation adds to second order, and its change in those fields
states          the levels, with their shifts
"""
