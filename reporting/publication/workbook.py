"""The tables as one workbook: a sheet of contents, and a sheet for each table."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from ...core.errors import InputError
from ...storage.files import sha256
from .origin import Origin
from .tables import Line, Table

WORKBOOK, _HASH = "tables.xlsx", "SHA-256"
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\']")
_HEADER_ROW, _TEXT_COLUMNS, _LONGEST_NAME = 4, 2, 31
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
# The newest periods that are in view when a sheet opens.
_IN_VIEW = 8
_ON_A_PAGE, _A4 = 12, 9
_INK, _SHADE, _YEARS, _RED = "#1F3A5F", "#DCE5F0", "#F4F4F4", "#B00020"


def workbook(tables: Sequence[Table], origin: Origin, files: Mapping[str, bytes]) -> bytes:
    """`files` are those that are published with it, which its contents list."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        created = datetime.fromisoformat(origin.time).replace(tzinfo=None)
        book.set_properties({"created": created, "title": origin.title, "comments": str(origin)})
        contents = _NOT_IN_A_NAME.sub(" ", origin.words("contents")).strip() or "Contents"
        first, *names = _sheet_names([contents, *(table.name for table in tables)])
        pages = _Pages(book, origin)
        pages.contents(first, dict(zip(names, tables, strict=True)), files)
        for name, table in zip(names, tables, strict=True):
            pages.table(name, table)
    return buffer.getvalue()


def read_contents(content: bytes) -> tuple[set[str], dict[str, str]]:
    """An earlier workbook's facts, such as its run, and the hash of each file published with it."""
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(CalamineError, ValueError):
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
        rows = [tuple(map(str, row[:2])) for row in sheet.to_python()]
        heading = max(at for at, row in enumerate(rows) if row[-1] == _HASH)
        facts = {row[-1] for row in rows[:heading]}
        return facts, {row[0]: row[-1] for row in rows[heading + 1 :]}
    return set(), {}


def _sheet_names(names: Sequence[str]) -> list[str]:
    """Excel takes short ones, tells no case apart, and keeps "History" for itself."""
    taken, found = {"history"}, []
    for name in names:
        own, number = name[:_LONGEST_NAME], 1
        while own.casefold() in taken:
            number += 1
            own = f"{name[: _LONGEST_NAME - len(str(number)) - 3]} ({number})"
        taken.add(own.casefold())
        found.append(own)
    return found


class _Pages:
    """Text is only ever written as text, so no label becomes a formula or a link."""

    def __init__(self, book: Any, origin: Origin) -> None:
        self._book, self._origin, self._words = book, origin, origin.words
        code = origin.words.windows_code
        self._locale = f"[$-{code:X}]" if code else ""
        self._format = cache(lambda **properties: book.add_format(properties))

    def _sheet(self, name: str, title: str, about: str) -> Any:
        sheet, origin = self._book.add_worksheet(name), self._origin
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.write_string(0, 0, title, self._format(bold=True, font_size=14, font_color=_INK))
        sheet.write_string(1, 0, about)
        alarm = self._format(bold=True, font_color=_RED)
        sheet.write_string(2, 0, str(origin), alarm if origin.mark else self._format())
        if origin.embargo:
            sheet.write_string(3, 0, origin.embargo_notice, alarm)
        if origin.mark:
            sheet.set_tab_color(_RED)
        # In a header, an ampersand starts a code.
        mark, run = (text[:60].replace("&", "&&") for text in (origin.mark, self._words("run")))
        sheet.set_header(f"&C&B{mark}" if mark else "")
        sheet.set_footer(f"&L{run} {origin.run.id}&C&A&R&P / &N")
        return sheet

    def _header(
        self, sheet: Any, row: int, texts: Sequence[str], first: int = 0, **more: object
    ) -> None:
        style = self._format(bold=True, font_color="white", bg_color=_INK, **more)
        for column, text in enumerate(texts, start=first):
            sheet.write_string(row, column, text, style)

    def contents(self, name: str, tables: Mapping[str, Table], files: Mapping[str, bytes]) -> None:
        words = self._words
        sheet = self._sheet(name, self._origin.title, words("contents"))
        sheet.fit_to_pages(1, 0)
        for column, width in enumerate((30, 66, 52, 24)):
            sheet.set_column(column, column, width)
        self._header(sheet, _HEADER_ROW, [*map(words, ("table", "title", "form", "periods"))])
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        row = _HEADER_ROW + 1
        for name, table in tables.items():
            sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            first, last = table.span or (table.headers[table.years], table.headers[-1])
            periods = words("span", first=first, last=last) if first != last else last
            for column, text in enumerate((table.title, table.about, periods), start=1):
                sheet.write_string(row, column, text)
            row += 1
        hashes = [(name, sha256(content)) for name, content in files.items()]
        lists = ((words("origin"), ""), self._origin.facts()), ((words("file"), _HASH), hashes)
        for heading, pairs in lists:
            self._header(sheet, row + 1, (*heading, "", ""))
            row += 2
            for key, text in pairs:
                sheet.write_string(row, 0, key)
                sheet.write_string(row, 1, text)
                row += 1

    def table(self, name: str, table: Table) -> None:
        lines = [line for block in table.blocks for line in block.lines]
        last = _TEXT_COLUMNS + len(table.columns) - 1
        if len(lines) + 100 > _MOST_ROWS or last >= _MOST_COLUMNS:
            raise InputError(f"[tables.{table.name}] does not fit on a sheet. Split it in two.")
        sheet = self._sheet(name, table.title, table.about)
        self._lay_out(sheet, table, lines)
        row = _HEADER_ROW + 1
        for block in table.blocks:
            shaded = self._format(bold=True, bg_color=_SHADE, font_color=_INK)
            sheet.set_row(row, None, shaded)
            sheet.write_string(row, 0, block.heading, shaded)
            totals = {line.row.total for line in block.lines if line.row.total != line.row.series}
            for at, line in enumerate(block.lines, start=row + 1):
                self._line(sheet, at, line, table.years, line.row.series in totals)
            row += len(block.lines) + 2
        for at, note in enumerate(table.notes, start=row):
            sheet.merge_range(
                at, 0, at, 1, "", wrapped := self._format(text_wrap=True, valign="top")
            )
            sheet.write_string(at, 0, note, wrapped)
            sheet.set_row(at, 15 * math.ceil(len(note) / 55))

    def _lay_out(self, sheet: Any, table: Table, lines: Sequence[Line]) -> None:
        """The names and the periods stay in view, on the screen and on every printed page."""
        units = min(max((len(line.unit) + 2 for line in lines), default=0), 30)
        names = max((len(line.row.label) + 2 * line.row.indent + 2 for line in lines), default=0)
        heading = max(len(str(self._origin)) + 2, len(table.about) + 2, 1.4 * len(table.title))
        sheet.set_column(0, 0, min(max(names, heading - units), 60))
        sheet.set_column(1, 1, max(units, 6))
        widest = max((*map(_width, lines), *map(len, table.headers)))
        sheet.set_column(_TEXT_COLUMNS, _TEXT_COLUMNS + len(table.columns) - 1, max(widest + 2, 9))
        rows = table.down.label if table.down else self._words("account")
        self._header(sheet, _HEADER_ROW, (rows, self._words("unit")))
        self._header(sheet, _HEADER_ROW, table.headers, _TEXT_COLUMNS, align="right")
        # Periods are labels, though some look like numbers.
        sheet.ignore_errors({"number_stored_as_text": f"A{_HEADER_ROW + 1}:XFD{_HEADER_ROW + 1}"})
        in_view = _TEXT_COLUMNS + (0 if table.down else max(len(table.columns) - _IN_VIEW, 0))
        sheet.freeze_panes(_HEADER_ROW + 1, _TEXT_COLUMNS, _HEADER_ROW + 1, in_view)
        sheet.repeat_rows(0, _HEADER_ROW)
        sheet.repeat_columns(0, _TEXT_COLUMNS - 1)
        sheet.fit_to_pages(math.ceil(len(table.columns) / _ON_A_PAGE), 0)

    def _line(self, sheet: Any, row: int, line: Line, years: int, bold: bool) -> None:
        sheet.write_string(row, 0, line.row.label, self._format(indent=line.row.indent, bold=bold))
        sheet.write_string(row, 1, line.unit, self._format(font_color="#595959"))
        number = f"{self._locale}#,##0" + f".{'0' * line.decimals}" * bool(line.decimals)
        for column, (value, forecast) in enumerate(
            zip(line.values.tolist(), line.forecasts.tolist(), strict=True)
        ):
            tint = {"bg_color": _YEARS} if column < years else {}
            if math.isnan(value):
                sheet.write_blank(row, _TEXT_COLUMNS + column, None, self._format(**tint))
            else:
                style = self._format(num_format=number, bold=bold, italic=forecast, **tint)
                sheet.write_number(row, _TEXT_COLUMNS + column, value, style)


def _width(line: Line) -> int:
    largest = max(
        (abs(value) for value in line.values.tolist() if not math.isnan(value)), default=0
    )
    return len(f"-{largest:,.{line.decimals}f}")
