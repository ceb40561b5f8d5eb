"""Bradley's chapters 2 and 3: the chain at arrivals, and the mean recurrence time of a balk."""
