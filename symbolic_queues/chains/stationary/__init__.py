"""The stationary law of an irreducible chain. `balance` chooses among the methods."""
