"""Stores whose customers come as a Poisson stream and take whole items, at the sizes that shops have.

A policy is told by two numbers: the emergency fraction, and the mean number of *holes*, which is K − 1 less
the open orders. Time is counted in mean gaps between customers. Only `solving` and `whole_chain` load
without NumPy.
"""
