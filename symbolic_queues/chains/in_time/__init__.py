"""A chain at a finite time. `transient` chooses among the methods."""
