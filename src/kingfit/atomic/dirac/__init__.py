"""One electron: the nucleus, and the radial Dirac equation in B-splines."""
