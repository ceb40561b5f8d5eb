"""Plain SymPy formulas, for a capacity, a number of servers or an index that is a symbol."""
