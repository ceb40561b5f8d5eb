"""A benchmark's figures as a Markdown table. Rows that miss their targets are named apart from it."""

import sys


def shown(seconds):
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{seconds * 1000:.1f} ms"


def compared(ours, theirs):
    return (
        f"{theirs / ours:,.0f} times faster" if theirs > 4 * ours else f"{ours / theirs:.2f} times the time"
    )


def tabulate(headings, rows, name_of, figures_of):
    """Run the rows whose names hold a word of the command line. `figures_of` gives cells, and whether they pass."""
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    missed = []
    for row in rows:
        if not sys.argv[1:] or any(word in name_of(row) for word in sys.argv[1:]):
            cells, passes = figures_of(row)
            print(f"| {' | '.join([name_of(row), *cells])} |", flush=True)
            missed += [name_of(row)] * (not passes)
    sys.exit(f"These miss their targets: {'; '.join(missed)}" if missed else 0)
