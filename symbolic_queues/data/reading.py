"""From a table to the log of one item, or of each. The table is read once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from symbolic_queues.data.cells import UNSAVED, Merged, as_text, quoted, reject
from symbolic_queues.data.columns import ITEM_WORDS, QUANTITY_WORDS, Choice, choose, is_calendar, kind_named
from symbolic_queues.data.dates import DAY, named_order
from symbolic_queues.data.filters import Condition, comparable, passing, unmatched
from symbolic_queues.data.grids import DAYS
from symbolic_queues.data.log import Log
from symbolic_queues.data.numbers import named_mark
from symbolic_queues.data.opening import HOUR, closures
from symbolic_queues.data.options import Options
from symbolic_queues.data.period import Period, span_of
from symbolic_queues.data.records import Fault, Records
from symbolic_queues.data.table import Table
from symbolic_queues.data.times import Column
from symbolic_queues.data.units import amount, converted, figure, words
from symbolic_queues.errors import InputError


class NoEventsError(InputError):
    """Each row has a quantity of 0, or is a bad one that was to be skipped."""


class Reader:
    """`rows` are those in use. `notes` and `warnings` are about the file as a whole."""

    def __init__(self, table: Table, options: Options, *, is_sequence: bool) -> None:
        self._table, self._options, self.notes = table, options, table.notes
        self.warnings: list[str] = []
        self._period: Period | None = None
        quantity = 1 if options.quantities is not None else self._column("quantity_column")
        self._group = self._column("group_by")
        tests: dict[int, list[Condition]] = defaultdict(list)
        for condition in options.conditions:
            tests[table.column(condition.name, "--where")].append(condition)
        if is_sequence and not options.time_columns:
            choice = Choice.of(0, options.kind or kind_named(table.names[0]))
            hint = 'give kind="times" or kind="gaps"'
        else:
            equal = [column for column in tests if any(test.sign == "=" for test in tests[column])]
            choice = choose(table, options.time_columns, options.kind, {*equal, quantity, self._group})
            label = table.labels(choice.moments[0].columns)
            hint = f"give --time-column {label} or --gap-column {label}"
        timing = [column for moment in choice.moments for column in moment.all]
        used = {column for column in (*timing, quantity, self._group, *tests) if column is not None}
        order, mark = named_order(options.date_order), named_mark(options.decimal)
        self._records = Records(
            table, used, order=order, mark=mark, local=options.opening is not None, skip=options.skip_bad_rows
        )
        if len(self._records) < 2 and (not self._records or options.since is options.until is None):
            raise InputError(f"A fit needs at least 2 rows, and {table.source} gives {len(self._records)}.")
        covered = self._filter(tests, timing)
        if len(choice.moments) == 2:
            self._read_durations(choice)
        else:
            self._read_times(choice, hint, covered)
        self._are_durations = choice.kind == "durations"
        if len(table.names) > 1:
            what = "durations" if self._are_durations else self._times.kind
            self.notes.append(f"The {what} are from column {table.labels(timing)}.")
        self.notes += self._times.notes
        self._sizes, self._scale = self._read_sizes(quantity)
        self.notes += [] if self._are_durations else self._unused_columns(used)
        self._unit, factor = converted(self._times.unit, options.time_unit, self.notes)
        self._tick = self._times.tick * factor
        if options.opening is not None:
            self.notes.append(
                f"The clock runs only in opening hours, {figure(Fraction(options.opening.weekly, HOUR))} a week, so a "
                f"calendar week counts as {amount(options.opening.weekly * self._tick, self._unit)}. "
                "Give the model's other times and its holding cost by that clock too."
            )

    def _column(self, option: str) -> int | None:
        name = getattr(self._options, option)
        return None if name is None else self._table.column(name, f"--{option.replace('_', '-')}")

    def _filter(self, tests: dict[int, list[Condition]], timing: list[int]) -> list[int]:
        """Choose the rows. Return those that the period covers, which only a test on the dates narrows."""
        records, table = self._records, self._table
        self.rows = covered = list(range(len(records)))
        dates = {column for column in tests if column in timing or is_calendar(table.names[column])}
        for column in sorted(tests, key=lambda column: column not in dates):
            self.rows = passing(records, self.rows, column, tests[column])
            if column in dates:
                covered = self.rows
            self.warnings += unmatched(records, column, tests[column])
        if not self.rows:
            starts = {c: ", ".join(map(quoted, table.values(c)[:5])) or "empty cells" for c in tests}
            examples = [f"Column {table.labels([c])} starts with {text}." for c, text in starts.items()]
            raise InputError(
                f"--where matches no row of {table.source}. {' '.join(examples)}{table.encoding_hint()}"
            )
        if tests:
            kept = f"{len(self.rows):,} row{'s' * (len(self.rows) > 1)}"
            self.notes.append(f"The filter kept {kept} and left out {len(records) - len(self.rows):,}.")
        return covered

    def _read_times(self, choice: Choice, hint: str, covered: list[int]) -> None:
        """Times with their period, or gaps."""
        kind = "gaps" if choice.kind == "durations" else choice.kind
        self._times, column = self._records.times(choice.moments, self.rows, kind, hint)
        ticks = self._times.ticks
        self._ticks = self._by_row(ticks)
        if self._times.kind == "gaps":
            options = self._options
            if options.totals or options.opening or options.since is not None or options.until is not None:
                raise InputError("--from, --to, --open and --totals need the times of the events, not gaps.")
            for index, row in enumerate(self.rows):
                if ticks[index] < 0:
                    problem = f"found {quoted(column.cells[index])}, but a gap cannot be negative."
                    self._records.faults.setdefault(
                        row, Fault(choice.moments[0].columns[0], problem, "negative")
                    )
            return
        order = self._records.order(self.rows)
        unread = {order[index] for index in column.faults}
        stamps = sorted({self._ticks[row] for row in covered if row not in unread})
        self._cover(column, stamps, unread)
        if self._period is not None:
            self.warnings += self._period.doubts(stamps)

    def _read_durations(self, choice: Choice) -> None:
        """The time from one column to the other. A period keeps the rows that start in it."""
        count, opening = len(self._records), self._options.opening
        self._times, column = self._records.times(choice.moments, list(range(count)), "dates")
        self._ticks, ends = self._times.ticks[:count], self._times.ticks[count:]
        self._times = replace(self._times, notes=self._times.notes * (self._times.form == "date"))
        unread = {index for index in column.faults if index < count}
        self._cover(
            column, sorted({tick for row, tick in enumerate(self._ticks) if row not in unread}), unread
        )
        for row in self.rows:
            if ends[row] < self._ticks[row]:
                problem = f"the end, {quoted(column.cells[count + row])}, is before the start."
                self._records.faults.setdefault(
                    row, Fault(choice.moments[1].columns[0], problem, "before the start")
                )
        clock = int if opening is None else opening.clock
        self._ticks = [clock(end) - clock(start) for start, end in zip(self._ticks, ends, strict=True)]
        self._period = None

    def _cover(self, column: Column, stamps: list[int], unread: set[int]) -> None:
        """Find the period of these distinct, sorted times. Keep the rows in it, and those that are `unread`."""
        options, times = self._options, self._times
        if options.opening is not None and times.form != "date":
            raise InputError("--open needs dates, and the log has none.")
        if not stamps:
            return
        since, until = (
            None if bound is None else span_of(as_text(bound), option, times, column)
            for option, bound in (("--from", options.since), ("--to", options.until))
        )
        # Without quantities nothing is a total, and dates are just days.
        totals = options.totals if options.has_quantities else False
        self._period = period = Period.of(times, stamps, since, until, options.opening, totals)
        if since or until:
            count = len(self.rows)
            self.rows = [row for row in self.rows if row in unread or period.holds(self._ticks[row])]
            self.notes.append(f"Rows outside the period, left out: {count - len(self.rows):,}.")

    def _read_sizes(self, quantity: int | None) -> tuple[list[int] | None, int]:
        if quantity is None:
            return None, 1
        with self._records.reading([[quantity]], self.rows, rest=True) as column:
            sizes, scale, _ = column.numbers()
            name = self._table.names[quantity] or quantity + 1
            for index, cell in enumerate(column.cells):
                if sizes[index] < 0:
                    problem = f"found {quoted(cell)}, but a quantity cannot be negative."
                    advice = f'To leave out the returns, give --where "{name}>0".'
                    reject(column.faults, index, f"{problem} {advice}", "negative")
                elif type(cell) is Merged:
                    problem = "the cell is merged with the one above. Give each row its own quantity."
                    reject(column.faults, index, problem, "merged with the cell above")
        return self._by_row(sizes), scale

    def _by_row(self, values: list[int]) -> list[int]:
        """Values that were read for the rows in use and then for the rest, in the order of the table."""
        if len(self.rows) == len(self._records):
            return values
        ordered = [0] * len(self._records)
        for row, value in zip(self._records.order(self.rows), values, strict=False):
            ordered[row] = value
        return ordered

    def _unused_columns(self, used: set[int]) -> Iterator[str]:
        for column, name in enumerate(self._table.names):
            parts = set() if column in used else set(words(name))
            if parts & QUANTITY_WORDS:
                yield f"Column {quoted(name)} was not used, so each row counts once. See --quantity-column."
            elif parts & ITEM_WORDS and len(self._table.values(column)) > 1 and self._group is None:
                yield (
                    f"All values of column {quoted(name)} were taken together. "
                    "To select one, give --where, and to take each in turn, --group-by."
                )

    def groups(self) -> dict[str, list[int]]:
        """The rows of each item, under its first spelling. An item whose rows are all left out has none."""
        assert self._group is not None
        cells, names = self._records.cells[self._group], dict[str, str]()
        labels = {cell: names.setdefault(comparable(cell), str(cell)) for cell in dict.fromkeys(cells)}
        groups = defaultdict(list)
        for row in self.rows:
            groups[labels[cells[row]]].append(row)
        if UNSAVED in groups:
            self._records.refuse_unsaved(self._group, groups[UNSAVED])
            self._records.sound(groups.pop(UNSAVED), self.notes)
        return groups

    def log(self, rows: list[int]) -> Log:
        """The events in some of the rows. Its notes and warnings are those that are not the whole file's."""
        notes: list[str] = []
        rows = self._records.sound(rows, notes)
        ticks = [self._ticks[row] for row in rows]
        sizes = None if self._sizes is None else [self._sizes[row] for row in rows]
        if sizes and (zeros := sizes.count(0)):
            notes.append(f"Rows with a quantity of 0, which are not events: {zeros:,}.")
        if not (rows if sizes is None else any(sizes)):
            within = "" if self._period is None else f" from {self._period}"
            raise NoEventsError(" ".join([f"There are no events in {self._table.source}{within}.", *notes]))
        log = Log(len(rows), ticks, self._tick, self._unit, self._times.form == "date", notes, [])
        if sizes is not None:
            kept = [size for size in sizes if size]
            is_whole = not any(size % self._scale for size in kept)
            kept = [size // self._scale for size in kept] if is_whole else kept
            log = replace(
                log, events=len(kept), sizes=kept, size_step=Fraction(1, 1 if is_whole else self._scale)
            )
        if self._are_durations and not any(ticks):
            raise InputError(f"Every duration in {self._table.source} is 0.")
        if not self._are_durations:
            log = (
                _from_gaps(log, sizes) if self._period is None else self._from_times(log, sizes, self._period)
            )
        if log.period == 0:
            raise InputError(
                f"A fit needs events at two different times, and {self._table.source} has none. "
                "To state a period, give --from and --to."
            )
        return log

    def _from_times(self, log: Log, sizes: list[int] | None, period: Period) -> Log:
        """`log` has the time of each row in place of gaps, and `sizes` the quantity of each row."""
        stamps, grid = log.gaps, period.grid
        ticks = stamps if sizes is None else [tick for tick, size in zip(stamps, sizes, strict=True) if size]
        events = sorted(ticks)
        length = Fraction(period.length) * self._tick
        text = f"{amount(length, self._unit)}, from {period}"
        gaps = [
            b - a
            for a, b in pairwise(events if period.opening is None else map(period.opening.clock, events))
        ]
        log = replace(log, gaps=gaps, period=length, period_text=text, count=period.count(events))
        if log.count == log.events:
            log.notes.append(f"The period of the log is {text}.")
        if outside := period.outside_hours(events):
            log.warnings.append(
                f"Events outside the opening hours, counted as at the next opening: {outside:,}."
            )
        if log.dated and period.opening is None and grid in (None, DAYS):
            log.warnings.extend(closures(events, timed=any(tick % DAY for tick in events)))
        if grid is None or log.sizes is None or not length:
            return log
        are_totals = self._options.totals
        if are_totals is None:
            are_totals = len(set(map(grid.index, stamps))) == len(stamps) > len(period.starts) / 2
        if are_totals:
            how = "Each row was read as" if self._options.totals is None else "The rows give"
            undo = " If each is one sale, give --events." * (self._options.totals is None)
            log.notes.append(
                f"{how} the total for a {grid.name}, and the law has their mean and variance.{undo}"
            )
        return replace(log, totals=period.sums(ticks, log.sizes), step=grid.name, are_totals=are_totals)


def _from_gaps(log: Log, sizes: list[int] | None) -> Log:
    """A row of quantity 0 lengthens the next gap, or else the period."""
    gaps, waited = log.gaps if sizes is None else [], 0
    for gap, size in zip(log.gaps, sizes or (), strict=False):
        waited += gap
        if size:
            gaps.append(waited)
            waited = 0
    length = sum(log.gaps) * log.tick
    return replace(log, gaps=gaps, period=length, period_text=amount(length, log.unit), count=len(gaps))
