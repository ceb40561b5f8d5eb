"""Number cells, read exactly. Whether a comma or a point is the decimal mark is decided per column."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice

from symbolic_queues.data.cells import CellError, Faults, Stored, kind_of, plain, quoted, reject
from symbolic_queues.errors import InputError, LimitError
from symbolic_queues.limits import check

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_RATIO = re.compile(r"([-+]?)(\d+)/(0*[1-9]\d*)")
_UNIT = re.compile(r"(?<=\d) ?([^\W\d_]{1,12})\.?$")


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(rf"([-+]?)(?=[{mark}]?\d)(\d*|{western}{indian})(?:[{mark}](\d*))?(?:[eE]([-+]?\d+))?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def named_mark(decimal: str | None) -> str | None:
    """The decimal mark that the option names."""
    if decimal is not None and str(decimal).lower() not in _MARKS:
        raise InputError(f"--decimal must be point or comma, not {quoted(str(decimal))}.")
    return None if decimal is None else _MARKS[decimal.lower()]


def decimal_mark(cells: Iterable[str], delimiter: str | None = None) -> str:
    """The decimal mark of a column, from the first cell that can be read in only one way.

    Cells that are not numbers are passed over. If no cell settles it, 1.234 is a decimal, except
    in a file with semicolons, and 1,234 is refused.

    >>> decimal_mark(["1,250", "erlang(shape=2, rate=3)", "0,5"])
    ','
    """
    doubtful = None
    for cell in cells:
        if ("," in cell or "." in cell or not cell.isascii()) and not isinstance(cell, Stored):
            text = split_unit(plain(cell))[0]
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if marks and ("," in text or ("." in text and delimiter == ";")):
                doubtful = doubtful or text
    if doubtful:
        raise InputError(
            f"{quoted(doubtful)} may be {doubtful.replace(',', '.')} or {re.sub('[.,]', '', doubtful)}. "
            "Name the decimal mark with --decimal point or --decimal comma."
        )
    return "."


def read_number(text: str, mark: str = ".") -> Fraction | None:
    """The exact value of a cell, or None if it is not a number with this decimal mark.

    >>> read_number("1.234,5", ",")
    Fraction(2469, 2)
    """
    ratio = _ratio(plain(text.strip()), "." if isinstance(text, Stored) else mark)
    return None if ratio is None else Fraction(*ratio)


def split_unit(text: str) -> tuple[str, str]:
    """A cell such as "2.8 s" as its number and its unit, which may be empty."""
    found = _UNIT.search(text)
    return (text[: found.start()], found[1]) if found else (text, "")


def read_numbers(cells: Sequence[str], mark: str, faults: Faults | None = None) -> tuple[list[int], int, str]:
    """A column as numerators, their common denominator, and the unit typed beside every number, if any."""
    examples = list(islice(filter(kind_of, cells), 9))
    units = [split_unit(plain(cell))[1] for cell in examples]
    unit = max(units, key=units.count, default="")  # the first cell may be the one with the slip
    numerators, denominators = [], []
    powers = [10**places for places in range(40)]
    for index, cell in enumerate(cells):
        whole, _, part = cell.partition(mark)
        if not unit and len(cell) < 40 and (digits := whole + part).isdecimal():
            numerators.append(int(digits))
            denominators.append(powers[len(part)])
            continue
        text, own_unit = split_unit(plain(cell))
        try:
            ratio = _ratio(text, "." if isinstance(cell, Stored) else mark)
        except LimitError as error:
            raise CellError(index, str(error)) from error
        if ratio is None:
            ratio = reject(faults, index, _fault(cell, text, mark), "not a number"), 1
        elif own_unit.lower().removesuffix("s") != unit.lower().removesuffix("s") or (not own_unit) != (
            not unit
        ):
            usual = quoted(examples[units.index(unit)] if examples else "1")
            reject(
                faults, index, f"{quoted(cell)} does not have the same unit as {usual}.", "in another unit"
            )
        numerators.append(ratio[0])
        denominators.append(ratio[1])
        _check_size(max(abs(ratio[0]), ratio[1]), len(cells))
    common = 1
    distinct = set(denominators)
    for denominator in distinct:
        common = math.lcm(common, denominator)
        _check_size(common, len(cells))
    factors = {denominator: common // denominator for denominator in distinct}
    return [n * factors[d] for n, d in zip(numerators, denominators, strict=True)], common, unit


def _check_size(number: int, count: int) -> None:
    # Over a common denominator, one long number makes all the others long.
    if number.bit_length() > 400:
        check("exact_digits", 0.302 * number.bit_length() * count, "The number of digits in the column")


def _fault(cell: str, text: str, mark: str) -> str:
    if not cell:
        return "the cell is empty. Fill it in or delete the row."
    if _NUMBER["." if mark == "," else ","].fullmatch(text):
        return (
            f"{quoted(cell)} is not a number if the decimal mark is '{mark}'. Correct it or give --decimal."
        )
    return f"{quoted(cell)} is not a number. Correct it or delete the row."


def _ratio(text: str, mark: str) -> tuple[int, int] | None:
    if found := _NUMBER[mark].fullmatch(text):
        sign, whole, part, exponent = found.groups("")
        numerator = _integer(re.sub(r"\D", "", whole) + part)
        power = -len(part)
        if exponent:
            size = _integer(exponent.lstrip("+-"))
            if size > 400:
                check("exponent", size, f"The exponent of {quoted(text)}")
            power += -size if exponent[0] == "-" else size
        numerator, denominator = (numerator * 10**power, 1) if power > 0 else (numerator, 10**-power)
    elif found := _RATIO.fullmatch(text):
        sign, numerator, denominator = found[1], _integer(found[2]), _integer(found[3])
    else:
        return None
    return -numerator if sign == "-" else numerator, denominator


def _integer(digits: str) -> int:
    if len(digits) <= 400:
        return int(digits)
    check("literal_digits", len(digits), "The number of digits in a cell")
    half = len(digits) // 2  # Python refuses to read long integers in one piece.
    return int(_integer(digits[:-half]) * 10**half + _integer(digits[-half:]))
