"""A grid with its header found, read a record at a time."""

import dataclasses
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import Any

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.tables import columns
from optopo.formats.tables.columns import Header, Vocabulary
from optopo.formats.tables.grid import (
    HEADER_WITHIN_ROWS,
    Cell,
    Grid,
    Row,
    label_of,
    name_of,
    text_of,
    value_of,
)
from optopo.formats.text import flags, money, numerals, units
from optopo.support import limits
from optopo.support.decimals import decimal_product
from optopo.support.validation import amount, only_given

TOTAL = re.compile(r"((grand |sub)?totals?|sum)\b[:.]?", re.IGNORECASE)
AXES = (("lat", "lon"), ("x", "y"))

_ANY_SPLIT = re.compile(r"-?\d++,\d[\d.]*+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d++)?")
_TEXT_FIELDS = {"id", "name", "source", "target", "wkt", "equipment"}
_QUANTITIES = dict.fromkeys(columns.RATES, "rate") | {"range": "length", "mast_height": "length"}
_LIMIT = re.compile(r"(?<![a-z])(max|limit|capacity)", re.IGNORECASE)
_MARK = re.compile(r"\W|\(.*\)|\[.*\]")  # a dash, a currency sign, or anything in brackets
_OTHER_UNITS = ("°", "dd", "decimal degrees", "count")
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d")
_MAY_MEAN_OTHER = ("gateway", "download", "upload", "wired", "cost")
_MONEY = ("cost", "profit", "price")
_MONEY_WORD = re.compile(
    r"\b(costs?|prices?|fees?|capex|opex|rent|profit|revenue|income)\b", re.IGNORECASE
)
_AMOUNT = re.compile(
    r"[$€£¥+-]? ?(?!\d+\.\d+\.)\d[\d., '\u2019]*(e[+-]?\d+)? ?[$€£¥a-z/]*",
    re.IGNORECASE,
)
_FIELD_NAMES = {"visible": "line of sight", "obscured": "obstruction"}
_NO_CANDIDATE = (*flags.OBSCURED, *flags.UNAVAILABLE, "fibre", "fiber", "wired")
# "Visibility" is not read, since in a map and its exports it says whether a line is drawn.
_POSSIBLE = re.compile("visib|feasib|availab|usable|viable|possible|allowed", re.IGNORECASE)
_SIGHT = re.compile(r"(?<![A-Z])N?L[oO]S(?![a-zS])|(?i:(?<![a-z])n?los(?![a-z])|sight(?![a-z]))")
_NO_LIMIT = ("unlimited", "inf", "none")
_SUM = re.compile(r"\d[\d.,\s'\u2019]*")
_fields_of = cache(dataclasses.fields)
_WORDS = (*flags.YES, *flags.NO, *_NO_LIMIT, *money.FREE, "ample")


def rows_below(grid: Grid, header: Row, network: Network) -> list[Row]:
    """The rows of data: without comments, repeats of the header, or notes under the table."""
    if grid.is_plain:
        return grid.rows[1:]
    above = sum(row.number < header.number for row in grid.rows[:HEADER_WITHIN_ROWS])
    below = grid.rows[above + 1 :]
    rows = [row for row in below if row.cells != header.cells and not _is_comment(row)]
    if sum(cell != "" for cell in header.cells) > 1:
        start = len(rows)
        while start and sum(cell != "" for cell in rows[start - 1].cells) == 1:
            start -= 1
        del rows[next((i for i in range(start or 1, len(rows)) if rows[i].after_gap), len(rows)) :]
    network.count("row", "of titles or comments skipped", above + len(below) - len(rows))
    return rows


def _is_comment(row: Row) -> bool:
    first = text_of(row(0))
    alone = all(cell == "" for cell in row.cells[1:])
    if alone and first.startswith(("#", "```")):
        return not first[1:].isdigit()  # "#1" is a name
    return first.startswith("# ")


def _is_unit(text: str) -> bool:
    return units.is_unit(text) or text.lower() in _OTHER_UNITS


def number_style(grid: Grid, cells: Iterator[object], decimal: str | None) -> numerals.NumberStyle:
    return numerals.NumberStyle(
        cells, stated=decimal, point_is_usual=grid.separator == "," or grid.is_plain
    )


def note_ignored(headings: list[str], network: Network) -> None:
    if headings:
        network.note(f"ignored column{'s' * (len(headings) > 1)} {listed(headings)}")


def _names_money(heading: str) -> bool:
    return bool(_MONEY_WORD.search(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", heading)))


def _warn_of_money(heading: str, network: Network, *, is_price_list: bool = False) -> None:
    advice = "'price'" if is_price_list else "'cost', or for income 'profit'"
    network.warn_at(
        network.reading,
        f"ignored column {heading!r}, which looks like money. To have it count, put "
        f"plain sums in one column {advice}",
    )


class Records:
    """A table's rows of data. ``kind`` is what they are, if there is a limit on their number."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        vocabulary: Vocabulary,
        network: Network,
        decimal: str | None,
        kind: str | None,
    ) -> None:
        if kind:
            limits.check_count(kind, len(grid.rows) - HEADER_WITHIN_ROWS)
        self.grid, self.header, self.columns = grid, header, header.columns
        self.rows = rows_below(grid, header.row, network)
        if self.rows and not grid.is_plain and self._is_total(self.rows[-1], network):
            network.count("row", "of totals skipped")
            self.rows.pop()
        self._refuse_row_of_units()
        if self._has_one_id(vocabulary):
            del self.columns["id"]
        self._is_recurring = "profit" in self.columns and self._take_period_off(network)
        for field in [field for field in header.guessed if not self._guess_fits(field)]:
            del self.columns[field]
        for field in [f for f in _MAY_MEAN_OTHER if f in self.columns and self._means_other(f)]:
            if field != "cost" or kind != "nodes":
                del self.columns[field]
            elif self._only_words(field):
                _warn_of_money(text_of(header.row(self.columns.pop(field))), network)
        if "visible" in vocabulary and self.columns.keys().isdisjoint(columns.SIGHT):
            self._find_sight_by_its_words(network)
        with grid.at(header.row):
            columns.refuse_typos(header, vocabulary)
        self.rows = [row for row in self.rows if not self._only_continues(row)]
        self._refuse_shifted_cells()
        self._tell_of_doubtful_columns(vocabulary, network)
        if kind:  # a record of weather uses further columns, and tells of the rest itself
            note_ignored(list(header.ignored.values()), network)
        self._quantities = {
            field: units.Column(
                quantity, self._cells(self.columns[field]), header.units.get(field, "")
            )
            for field, quantity in _QUANTITIES.items()
            if field in self.columns
        }
        for quantity in self._quantities.values():
            network.note_mixed_units(quantity)
        cells = (
            self._quantities[field].bare(cell) if field in self._quantities else money.bare(cell)
            for field, column in self.columns.items()
            if field not in _TEXT_FIELDS
            for cell in set(self._cells(column))
        )
        self._style = self._money_style = number_style(grid, cells, decimal)
        self._settle_money(kind, decimal, network)

    def unit(self, field: str) -> str:
        return self._quantities[field].unit if field in self._quantities else ""

    def ignored_numbers(self) -> list[str]:
        """The headings of the ignored columns that hold nothing but numbers, and no money."""
        return self._ignored_where(_NUMERAL.fullmatch, lambda heading: not _names_money(heading))

    def require_rows(self) -> None:
        if not self.rows:
            with self.grid.at(self.header.row):
                raise InputError("the table has a header but no rows")

    def warn_if_empty(self, what: str, network: Network) -> None:
        if not self.rows:
            network.warn_at(network.reading, f"the table of {what} has a header but no rows")

    def place(self, row: Row, prefix: str = "") -> dict[str, Any]:
        """A pair of coordinates in words, such as "not available", is no place."""
        return {
            axis: None if self.is_in_words(row, prefix, pair) else self.number(row, prefix + axis)
            for pair in AXES
            for axis in pair
        }

    def is_in_words(self, row: Row, prefix: str, pair: tuple[str, str]) -> bool:
        first, second = (row(self.columns.get(prefix + axis)) for axis in pair)
        is_text = isinstance(first, str) and not numerals.is_missing(first)
        return is_text and first == second and not any(map(str.isdigit, text_of(first)))

    def _refuse_row_of_units(self) -> None:
        if not self.rows or self.grid.places:
            return
        first = self.rows[0]
        texts = [text for cell in first.cells if (text := text_of(cell))]
        if any(map(str.isdigit, "".join(texts).replace("84", ""))) or texts in (["m"], ["M"]):
            return  # data, or a missing hour; but WGS 84 is a unit
        named = [self.columns[field] for field in self.columns.keys() & _TEXT_FIELDS]
        amounts = [text_of(first(i)) for i in sorted(self.columns.values()) if i not in named]
        found = [text for text in amounts if text != "M" and _is_unit(text.strip("()[] "))]
        if not found and any(first(i) == "" for i in named) and all(map(_MARK.fullmatch, texts)):
            found = texts
        if found:
            with self.grid.at(first):
                raise InputError(
                    f"this is a row of units, such as {found[0]!r}: remove it, and put each unit "
                    "in brackets after its heading"
                )

    def _has_one_id(self, vocabulary: Vocabulary) -> bool:
        """A GIS fills a new layer's id column with one number. Sites then go by their names."""
        if "id" not in self.columns or not self.rows[1:]:
            return False
        ids = set(map(text_of, self._cells(self.columns["id"])))
        can_do_without = "name" in self.columns or "name" not in vocabulary
        return len(ids) == 1 and ids != {""} and can_do_without

    def _find_sight_by_its_words(self, network: Network) -> None:
        for column, heading in list(self.header.ignored.items())[:100]:
            words = {text.lower() for text in self._texts(column)}
            if (
                words <= {*flags.CLEAR, *flags.OBSCURED}
                and words & {*flags.CLEAR}
                and words & {*flags.OBSCURED}
            ):
                self.columns["visible"] = column
                network.note(f"took column {heading!r} as the line of sight")
                return

    def _only_continues(self, row: Row) -> bool:
        """A record may be two rows tall for the sake of a column that is not read."""
        own = (column for column in self.columns.values() if column not in row.continued)
        return bool(row.continued) and all(row(column) == "" for column in own)

    def _tell_of_doubtful_columns(self, vocabulary: Vocabulary, network: Network) -> None:
        header, rates = self.header, self.header.ignored_rates()
        for field, column in self.columns.items():
            heading = text_of(header.row(column))
            if field in header.guessed and field not in (*_TEXT_FIELDS, *columns.MARKS, "enabled"):
                known = columns.names_any(heading, [field], vocabulary)
                say = network.note if known else network.warn
                say(f"took column {heading!r} as the {_FIELD_NAMES.get(field, field)}")
            elif field in ("capacity", "bandwidth") and rates and not header.units[field]:
                network.warn(
                    f"took column {heading!r}, which has no unit, as the {field}, not {rates[0]!r}"
                )
        if suspects := self._ignored_where(_AMOUNT.fullmatch, _LIMIT.search):
            network.warn_at(network.reading, f"ignored {listed(suspects)}, which may state a limit")
        if "visible" in vocabulary and (suspects := self._ignored_where(bool, _SIGHT.search)):
            network.warn_at(
                network.reading,
                f"ignored {listed(suspects)}: only a column 'line of sight' of yes and no counts",
            )
        for column, heading in list(header.ignored.items())[:100] if "medium" in vocabulary else ():
            texts, words = self._texts(column), [*_NO_CANDIDATE]
            if _POSSIBLE.search(heading) and {*map(flags.plain, texts)} <= {*flags.YES, *flags.NO}:
                words += flags.NO
            if word := next((text for text in texts if flags.plain(text) in words), ""):
                advice = "use a column 'line of sight', 'status' or 'wired'"
                network.warn_at(network.reading, f"ignored {word!r} under {heading!r}: {advice}")

    def _take_period_off(self, network: Network) -> bool:
        """Whether the profits are sums such as $50/mo, which then become plain ones."""
        column = self.columns["profit"]
        split = [money.with_period(text_of(cell)) for cell in self._cells(column)]
        if not (first := next((period for _, period in split if period), "")):
            return False
        usual = network.units.setdefault("profit", first)
        for row, (text, period) in zip(self.rows, split, strict=True):
            if period != usual and re.search("[1-9]", text):
                if "profit" in self.header.guessed:  # it is ignored, with a warning
                    return False
                with self.grid.at(row):
                    raise InputError(
                        f"profit {text_of(row(column))!r} is not per {usual}, as others are: "
                        "give them all one period"
                    )
        self.rows = [
            row._replace(cells=[*row.cells[:column], text, *row.cells[column + 1 :]])
            if period
            else row
            for row, (text, period) in zip(self.rows, split, strict=True)
        ]
        network.note(f"the profits are per {usual}")
        return True

    def _settle_money(self, kind: str | None, decimal: str | None, network: Network) -> None:
        """Name the columns of money, and hold them to the currency of all other tables."""
        fields = [field for field in _MONEY if field in self.columns]
        for field in fields:
            self._read_money_heading(field, network)
            for row in (self.header.row, *self.rows):
                cell = row(self.columns[field])
                text = label_of(cell) or text_of(cell)
                if label_of(cell) or row is self.header.row or money.is_priced(text):
                    with self.grid.at(row):
                        money.note_currency(text, field, network.currencies)
                    if field == "profit" and (
                        self._is_recurring
                        or field in self.header.guessed
                        or money.currencies_in(text)
                    ):
                        network.settings["profits_are_money"] = True
        sums = [text for field in fields for text in self._texts(self.columns[field])]
        # A link's cost and a profit may be any figure. For money, 1.200 is ambiguous.
        is_money = "price" in fields or (kind == "nodes" and "cost" in fields)
        if is_money or self._is_recurring or any(map(money.is_priced, sums)):
            self._money_style = money.style_of(sums, decimal, network.currencies)
        for column, heading in list(self.header.ignored.items())[:100]:
            amounts = [text for text in self._texts(column) if any(map(str.isdigit, text))]
            priced = all(
                money.is_priced(t) and not money.OTHER_THAN_MONEY.fullmatch(t) for t in amounts
            )
            priced |= any(map(label_of, self._cells(column)))
            if amounts and (priced or _names_money(heading)):
                _warn_of_money(heading, network, is_price_list="price" in fields)

    def _read_money_heading(self, field: str, network: Network) -> None:
        heading = text_of(self.header.row(self.columns[field]))
        if field not in (*self.header.guessed, "price"):  # guesses are named already
            network.note(f"took column {heading!r} as the {field}")
        labels = dict.fromkeys(map(label_of, self._cells(self.columns[field])), "format")
        for label, place in (labels | {self.header.units.get(field, ""): "heading"}).items():
            qualifier = money.CURRENCY.sub("", label).strip(" ,/-")
            if qualifier.lower() in ("", "per link", "link") or (
                field == "profit" and money.PERIOD.fullmatch(qualifier)
            ):
                continue
            cause = f"column {heading!r} has {qualifier!r} in its {place}"
            if field == "price":
                raise InputError(f"{cause}: give the full price of a whole link, and remove that")
            network.warn_at(network.reading, f"{cause}, but its sums are taken as they stand")

    def holds_flags(self, field: str) -> bool:
        return all(
            text.lower() in flags.YES + flags.NO for text in self._texts(self.columns[field])
        )

    def ignored_with_only(self, words: Collection[str]) -> list[str]:
        """The headings of the ignored columns that hold nothing but these."""
        return self._ignored_where(lambda text: text.upper() in words)

    def _ignored_where(
        self, fits: Callable[[str], object], heading_fits: Callable[[str], object] = bool
    ) -> list[str]:
        return [
            heading
            for column, heading in list(self.header.ignored.items())[:100]
            if heading_fits(heading) and (texts := self._texts(column)) and all(map(fits, texts))
        ]

    def _cells(self, column: int) -> Iterator[Cell]:
        return (row(column) for row in self.rows)

    def _texts(self, column: int) -> list[str]:
        return [text for text in map(text_of, self._cells(column)) if not numerals.is_missing(text)]

    def _means_other(self, field: str) -> bool:
        """A gateway may be an address, and a download a link: then not one cell is an amount."""
        texts = self._texts(self.columns[field])
        if field == "cost" and any(map(money.is_priced, texts)):
            return False
        return bool(texts) and not any(_AMOUNT.fullmatch(t) or t.lower() in _WORDS for t in texts)

    def _only_words(self, field: str) -> bool:
        """Such as low and high. A digit, a TBD or a failed formula shows that sums are meant."""
        return all(
            isinstance(cell, str) and not (re.search(r"\d", cell) or money.UNKNOWN.fullmatch(cell))
            for cell in self._cells(self.columns[field])
        )

    def _guess_fits(self, field: str) -> bool:
        """A column of antennas may count them, or name their model."""
        texts = self._texts(self.columns[field])
        if field == "wkt":
            return all("(" in text or text.upper().endswith("EMPTY") for text in texts)
        if field == "status":
            words, planned = {text.lower() for text in texts}, {*flags.PLANNED}
            return bool(words - planned and words & {*flags.EXISTING, *flags.UNAVAILABLE, *planned})
        if field in columns.SIGHT:
            return any(flags.is_clear(field, text) is not None for text in texts)
        if field == "medium":  # Terragraph's; beside TDM, Ethernet would be what a radio carries
            return {text.lower().partition("_")[0] for text in texts} == {"ethernet", "wireless"}
        if field == "name" and "id" not in self.columns:
            heading = columns.bare_name(text_of(self.header.row(self.columns[field])))
            return heading not in columns.SHARED_NAMES.split() or len({*texts}) == len(self.rows)
        if field in ("enabled", "fixed"):
            return all(flags.plain(text) in flags.YES + flags.NO for text in texts)
        if field == "direction":
            return all(text.lower() in ("directed", "undirected", "mutual") for text in texts)
        if field in columns.MARKS:  # amounts may be what is required, and words what is protected
            others = [text for text in texts if flags.plain(text) not in flags.YES + flags.NO]
            says_yes_or_no = any(
                text.isalpha() and flags.plain(text) in flags.YES + flags.NO for text in texts
            )
            meant_otherwise = filter(_AMOUNT.fullmatch, others) if field == "required" else others
            return says_yes_or_no or not any(meant_otherwise)
        if field == "interfaces":
            if units.is_unit(self.header.units[field]):  # their height or gain
                return False
            return all(re.fullmatch(r"\d+([.,]0*)?", t) or t.lower() in _NO_LIMIT for t in texts)
        if field == "profit":
            sums = (t for t in texts if not (t.lower() in money.FREE or money.is_dash(t)))
            return all(_SUM.fullmatch(str(money.bare(text))) for text in sums)
        return field in (*_TEXT_FIELDS, "cost") or all(
            any(map(str.isdigit, text)) for text in texts
        )

    def fields(self, row: Row, kind: type, *, but: Collection[str] = ()) -> dict[str, Any]:
        """The row's values for the fields of `Node`, `Link` or `Demand` that have a column."""
        wanted = (f for f in _fields_of(kind) if f.name in self.columns)
        return only_given({f.name: self._value(row, f) for f in wanted if f.name not in but})

    def _value(self, row: Row, field: dataclasses.Field[Any]) -> object:
        name, cell = field.name, row(self.columns[field.name])
        if field.type in (str, str | None):
            return None if cell == "" and field.kw_only else self.name(row, name)
        if name in (*columns.PROFITS, "cost") and money.is_dash(text_of(cell)):
            return None
        if field.type is bool:
            return self.flag(row, name)
        if field.type == int | None and self.is_unlimited(row, name):
            return None
        number = self.number(row, name)
        return amount(number, name) if name in _MONEY and number is not None else number

    def name(self, row: Row, field: str) -> str:
        return name_of(row(self.columns[field]), text_of(self.header.row(self.columns[field])))

    def number(self, row: Row, field: str) -> float | None:
        cell = value_of(row(self.columns.get(field)))
        if numerals.is_missing(cell):
            return None
        if field in self._quantities:
            return self._quantities[field].read(cell, field, self._style.read)
        if (axis := field.rpartition("_")[2]) in ("lat", "lon"):
            return numerals.degrees(cell, axis)
        if field in _MONEY:
            return money.read(cell, field, self._money_style)
        return self._style.read(cell, "max hops" if field == "max_hops" else field)

    def rate(self, row: Row, field: str, unit: str) -> float | None:
        """In ``unit``, where both that and the column's are known."""
        if (value := self.number(row, field)) is None:
            return None
        scale = units.factor(self.unit(field), unit)
        return amount(value if scale == 1 else decimal_product(value, scale), field)

    def is_word_for_a_flag(self, row: Row, field: str) -> bool:
        text = text_of(row(self.columns.get(field))).lower()
        return text in flags.YES + flags.NO and not text.isdigit()

    def is_unlimited(self, row: Row, field: str) -> bool:
        return text_of(row(self.columns.get(field))).lower() in _NO_LIMIT

    def flag(self, row: Row, field: str) -> bool | None:
        text = text_of(row(self.columns.get(field)))
        if numerals.is_missing(text):
            return None
        if field in columns.SIGHT and (clear := flags.is_clear(field, text)) is not None:
            return clear == (field == "visible")
        if flags.plain(text) not in flags.YES + flags.NO:
            raise InputError(f"{field} must be yes or no, not {text!r}")
        return flags.plain(text) in flags.YES

    def status(self, row: Row) -> str:
        text = text_of(row(self.columns.get("status"))).lower()
        return "" if numerals.is_missing(text) else text

    def is_unavailable(self, row: Row) -> bool:
        return self.status(row) in flags.UNAVAILABLE or self.flag(row, "enabled") is False

    def _is_total(self, row: Row, network: Network) -> bool:
        label = next(text_of(cell) for cell in row.cells if cell != "")
        return bool(TOTAL.fullmatch(label)) and not network.find(label)

    def _refuse_shifted_cells(self) -> None:
        """An unquoted 1,234 or 52,5 in comma-separated text moves every later cell along."""
        if self.grid.separator in ("", " "):
            return
        headings = self.header.row.cells
        named = max(i for i, cell in enumerate(headings) if cell != "") + 1
        shortest = min((len(row.cells) for row in self.rows), default=0)
        for row in self.rows:
            spills = any(cell != "" for cell in row.cells[len(headings) :])
            spills |= text_of(row(named)).isdigit()
            if spills or len(row.cells) > max(len(headings), shortest):
                split = self._split_number(row, _ANY_SPLIT, self.columns.keys() - _TEXT_FIELDS)
            elif len(row.cells) > shortest:  # the spare cell may have landed in an optional column
                split = self._split_number(row, _THOUSANDS, (*columns.RATES, *_MONEY))
            else:
                continue
            with self.grid.at(row):
                if split:
                    raise InputError(
                        f"{split!r} is ambiguous: write it with no comma if it is one number, "
                        "and give every line as many cells as the header"
                    )
                if spills:
                    raise InputError(
                        f"more cells than the header's {named}: "
                        f"put quotes round text that holds a {self.grid.separator!r}"
                    )

    def _split_number(self, row: Row, pattern: re.Pattern[str], fields: Iterable[str]) -> str:
        starts = sorted(self.columns[field] for field in fields if field in self.columns)
        joined = (f"{row(start)}{self.grid.separator}{row(start + 1)}" for start in starts)
        found = (text for text in joined if pattern.fullmatch(str(money.bare(text))))
        return max(found, key=money.is_priced, default="")
