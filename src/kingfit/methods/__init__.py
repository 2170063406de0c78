"""The questions put to the engine: line, bound, algebraic formulas, decomposition, coverage."""
