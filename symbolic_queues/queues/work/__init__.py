"""Bradley's chapter 4: the work that arrivals find at one server with a constant service time."""
