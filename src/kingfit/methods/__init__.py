"""The statistics: the King line, the profile fit, the algebraic formulas and their kin."""
