"""The Dirac-Hartree-Fock field, and how it responds to a weak perturbation."""
