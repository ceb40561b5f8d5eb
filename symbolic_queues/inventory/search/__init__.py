"""The searches for the best policy. `choice` says which takes a store.

| search             | its bounds                          |
|--------------------|-------------------------------------|
| `branch_and_bound` | `range_bounds`, in any system       |
| `scan`             | `candidates` and `screen`, doubles  |
| `simulated`        | `candidates`, and ever longer runs  |
"""
