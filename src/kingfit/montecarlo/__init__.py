"""The Monte Carlo fit of arXiv:2506.07303; `kingfit.kifit` gives it the interface of kifit."""
