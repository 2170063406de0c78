"""The limit where a data set has a source of nonlinearity of unknown shape and size.

`residual` shrinks each set to a few numbers, `chance` says how often a source would hide a boson
that well, `p_value` combines the sets, and `limit` finds where the p-value falls to the level.
"""
