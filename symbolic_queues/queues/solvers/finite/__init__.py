"""Bradley's queues: single renewal arrivals, who balk only at a finite capacity."""
