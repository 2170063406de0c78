"""The figures and tables of arXiv:2506.07303, from kingfit's own data and coefficients.

Run `python -m kingfit.paper`. Files are named after the labels in the paper's source.
"""
