"""The papers' algorithms as published: the oracles of the fast solver.

Select them with ``solver=`` and ``e_step=``. The modules themselves are private.
"""
