"""The known causes of a bend: subtracting them, and testing them against the bend that is seen."""
