"""A chain with one clock of any law: Bradley's method, for any moves between the rings.

The clock runs in the states that have moves marked `Ring`, and keeps its age while the chain moves among them.
It is dropped when the chain leaves them, and starts afresh when the chain enters them and after each ring.
"""
