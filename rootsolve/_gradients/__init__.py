"""The derivatives behind rootsolve.jax and rootsolve.torch, written once, in NumPy.

`calls` reads the arguments and states a `Step`. A framework runs each step on the host, and
differentiates it by the rules in `steps`, whose results are steps again. On the host,
`direct` serves the usual steps, and the problems in `spectral` and `function` all others.
"""
