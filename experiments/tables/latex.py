"""A table as LaTeX to `\\input`: never scaled, in 7 to 9 points, and within the margins of the article class."""

import re
from collections.abc import Iterator, Mapping, Sequence

from fireopt.experiments.tables.fitting import GAP, Part, fit, wrapped
from fireopt.experiments.tables.grid import Grid, Span, footnote_marks
from fireopt.experiments.tables.latex_text import latex, latex_prose
from fireopt.experiments.tables.table import Table

# In points: the article class's text width, and the width of a character in each font size.
_TEXT_WIDTH = 345
_CHARACTER_WIDTHS = {9: 5.2, 8: 4.8, 7: 4.5}
_WIDEST_PADDING = 6
# A page holds so many lines of a table and its notes, and a line so many characters of a note.
_LINES_ON_A_PAGE = 42
_CHARACTERS_IN_A_LINE = 80


def as_latex(table: Table) -> str:
    """A float or, if a page would not hold that, a `longtable`. One that is too wide is folded into parts."""
    fittings = {
        size: [part for grid in table.grids for part in fit(grid, _TEXT_WIDTH / character)]
        for size, character in _CHARACTER_WIDTHS.items()
    }
    size = min(fittings, key=lambda size: _cost(fittings[size], size))
    marks = footnote_marks(table.grids)
    footnotes = r"\quad ".join(rf"{_mark(mark)}\,{latex_prose(remark)}" for remark, mark in marks.items())
    notes = [note for note in (footnotes, *map(latex_prose, table.notes)) if note]
    label = re.sub(r"[^A-Za-z0-9_.:-]", "-", table.label or table.name)
    caption = rf"\caption{{{latex_prose(table.title)}}}\label{{tab:{label}}}"
    is_long = _line_count(fittings[size], [*marks, *table.notes]) > _LINES_ON_A_PAGE
    lines = [r"% Needs \usepackage{booktabs,longtable}."]
    if is_long:
        # Floats that still wait for a place would come out of order, or between this table's parts.
        lines += [r"\expandafter\ifx\csname @deferlist\endcsname\empty\else\clearpage\fi", r"\begingroup"]
        # The caption would otherwise be as small as the cells.
        lines.append(r"\let\plaintablename\tablename \def\tablename{\normalsize\plaintablename}")
        lines.append(r"\setlength{\LTpost}{\medskipamount}\setlength{\LTcapwidth}{\linewidth}")
    else:
        lines += [r"\begin{table}[!htbp]", r"\centering", caption, r"\smallskip"]
    lines.append(_font(size))
    for number, part in enumerate(fittings[size]):
        spare = _TEXT_WIDTH - (part.width - GAP * len(part.widths)) * _CHARACTER_WIDTHS[size]
        padding = min(_WIDEST_PADDING, max(spare / len(part.widths) / 2, 1))
        lines.append(rf"\setlength{{\tabcolsep}}{{{padding:.1f}pt}}")
        lines += _longtable(part, marks, "" if number else caption) if is_long else _tabular(part, marks)
    lines += [rf"{_font(8)}\raggedright", *(rf"\noindent {note}\par" for note in notes)]
    lines += [r"\bigskip", r"\endgroup"] if is_long else [r"\end{table}"]
    return "\n".join(lines) + "\n"


def fitting_cost(grid: Grid) -> tuple[float, int]:
    """How badly a grid fits the page in the smallest font. Less is better."""
    size = min(_CHARACTER_WIDTHS)
    return _cost(fit(grid, _TEXT_WIDTH / _CHARACTER_WIDTHS[size]), size)


def _cost(parts: Sequence[Part], size: int) -> tuple[float, int]:
    """First the points by which the widest part overruns the margin, and then the number of parts."""
    overruns = [part.width * _CHARACTER_WIDTHS[size] - _TEXT_WIDTH for part in parts]
    return max([0.0, *overruns]), len(parts)


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{size + 2}}}\selectfont"


def _mark(letters: str) -> str:
    # A superscript would be smaller than 7 points.
    return rf"\raisebox{{2.5pt}}[0pt]{{{_font(7)} {letters}}}"


def _line_count(parts: Sequence[Part], notes: Sequence[str]) -> int:
    """Each line of a tabular ends in a double backslash. Its rules take the room of two more."""
    count = sum("".join(_tabular(part, {})).count(r"\\") + 2 for part in parts)
    return count + sum(len(note) // _CHARACTERS_IN_A_LINE + 1 for note in notes)


def _tabular(part: Part, marks: Mapping[str, str]) -> list[str]:
    opening = rf"\begin{{tabular}}{{{_alignments(part)}}}"
    return [opening, *_head(part), *_body(part, marks, r"\\"), r"\bottomrule", r"\end{tabular}\par\medskip"]


def _longtable(part: Part, marks: Mapping[str, str], caption: str) -> list[str]:
    head = list(_head(part))
    continued = (
        rf"\multicolumn{{{len(part.widths)}}}{{l}}{{\rlap{{\plaintablename~\thetable, continued}}}} \\"
    )
    return [
        # Each longtable takes a number, but the parts of a table share one.
        *([] if caption else [r"\addtocounter{table}{-1}"]),
        rf"\begin{{longtable}}{{{_alignments(part)}}}",
        *([rf"{caption} \\", *head, r"\endfirsthead"] if caption else []),
        *(continued, *head, r"\endhead", r"\bottomrule", r"\endfoot"),
        *_body(part, marks, r"\\*"),
        r"\end{longtable}",
    ]


def _alignments(part: Part) -> str:
    return "".join("r" if column.numeric else "l" for column in part.grid.columns)


def _stacked(lines: Sequence[str], alignment: str, anchor: str) -> str:
    if len(lines) == 1:
        return lines[0]
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{alignment}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _head(part: Part) -> Iterator[str]:
    def heading(span: Span, alignment: str) -> str:
        return _stacked([latex(line) for line in wrapped(span.text, part.room_under(span))], alignment, "b")

    *groups, names = part.grid.heading_rows()
    yield r"\toprule"
    for spans in groups:
        if named := [span for span in spans if span.text]:
            cells = (rf"\multicolumn{{{span.length}}}{{c}}{{{heading(span, 'c')}}}" for span in spans)
            yield " & ".join(cells) + r" \\"
            yield "".join(rf"\cmidrule(lr){{{span.first + 1}-{span.first + span.length}}}" for span in named)
    yield " & ".join(map(heading, names, _alignments(part))) + r" \\"
    yield r"\midrule"


def _body(part: Part, marks: Mapping[str, str], unbreakable_end: str) -> Iterator[str]:
    rows = part.grid.shown_rows()
    is_grouped = part.grid.stubs > 1 and not all(row.cells[0].text for row in rows)
    for number, row in enumerate(rows):
        if number and (row.section or (is_grouped and row.cells[0].text)):
            yield r"\addlinespace" if row.section else r"\addlinespace[2pt]"
        for line in wrapped(row.section, part.width - GAP) if row.section else ():
            yield rf"\multicolumn{{{len(row.cells)}}}{{l}}{{\textit{{{latex(line)}}}}} {unbreakable_end}"
        cells = []
        for cell, width, alignment in zip(row.cells, part.widths, _alignments(part), strict=True):
            style = r"\textbf{%s}" if cell.bold else r"\textit{%s}" if cell.quoted else "%s"
            lines = [style % latex(line) for line in wrapped(cell.text, width)]
            lines[-1] += rf"\rlap{{{_mark(marks[cell.remark])}}}" if cell.remark in marks else ""
            cells.append(_stacked(lines, alignment, "t"))
        yield " & ".join(cells) + r" \\"
