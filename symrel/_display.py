"""Results as blocks, and blocks as plain text, HTML, Markdown or LaTeX.

Every string in a block is text and is escaped on the way out; only ``Math.latex`` is markup.
"""

import html
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral, Real
from typing import Any


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    """Something the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Math:
    """A displayed formula, as LaTeX and as plain text.

    A notebook hides neighbouring formulas with the same ``fold`` behind that caption, until it is clicked.
    """

    latex: str
    text: str
    fold: str = ""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, frame: Any) -> "Table":
        """The table of a DataFrame, its index first."""
        flat_index = [entry if isinstance(entry, tuple) else (entry,) for entry in frame.index]
        header = [str(name or "") for name in frame.index.names] + [str(name) for name in frame.columns]
        rows = zip(flat_index, frame.itertuples(index=False), strict=True)
        return cls(header, [(*index, *row) for index, row in rows])

    def cells(self) -> list[list[str]]:
        return [list(self.header), *([cell_text(value) for value in row] for row in self.rows)]


Block = Heading | Paragraph | Caution | Math | Table


def number(value: float, digits: int = 4) -> str:
    """A number for reading: a dash for one that does not exist, and no exponent below ten million."""
    if math.isnan(value):
        return "-"
    if 10**digits - 0.5 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def cell_text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        return number(float(value))
    return "" if value is None else str(value)


def listed(names: Iterable[object], most: int = 8) -> str:
    """'a', 'a and b', 'a, b and c'; a long list is cut short with a count."""
    words = [str(name) for name in names]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


_LATEX_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


def escape_latex(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(character, character) for character in text)


def escape_html(text: str) -> str:
    # A notebook would typeset what lies between dollar signs; an element boundary stops that.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def escape_markdown(text: str) -> str:
    plain = html.escape(" ".join(text.split()), quote=False)
    return re.sub(r"[`*\[\]|$#~\\]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", plain)


def as_text(blocks: Iterable[Block]) -> str:
    parts: list[str] = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"\n{text}" if parts else text)
            case Paragraph(text):
                parts.append(_wrapped(text))
            case Caution(text):
                parts.append(_wrapped(f"Note: {text}"))
            case Math(_, text):
                parts.append(textwrap.indent(text, "    "))
            case Table():
                cells = block.cells()
                first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
                for label, *row in cells:
                    rest = (cell.rjust(width) for cell, width in zip(row, widths, strict=True))
                    parts.append("  ".join(["", label.ljust(first), *rest]).rstrip())
    return "\n".join(parts)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def as_html(blocks: Iterable[Block]) -> str:
    """HTML in the page's own colours, so that it reads in light and dark themes."""
    return "\n".join(['<div class="symrel">', *_elements(blocks), "</div>"])


_RULE_COLOURS = {True: "#009e73", False: "#d55e00", None: "#999999"}


def for_notebook(blocks: Iterable[Block], outcome: bool | None = None) -> str:
    """HTML with a rule down its side, without which a result reads as part of the prose around it."""
    parts = []
    for fold, run in groupby(blocks, lambda block: block.fold if isinstance(block, Math) else ""):
        inner = _elements(run)
        caption = f'<summary style="cursor:pointer;margin-bottom:1em">{escape_html(fold)}</summary>'
        parts += ["<details>", caption, *inner, "</details>"] if fold else inner
    style = f"border-left:{2 if outcome is None else 5}px solid {_RULE_COLOURS[outcome]};padding-left:12px"
    return "\n".join([f'<div class="symrel" style="{style}">', *parts, "</div>"])


def _elements(blocks: Iterable[Block]) -> list[str]:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"<p><strong>{escape_html(text)}</strong></p>")
            case Paragraph(text):
                parts.append(f"<p>{escape_html(text)}</p>")
            case Caution(text):
                style = "border-left:4px solid #e69f00;padding-left:.6em"
                parts.append(f'<p class="caution" style="{style}">{escape_html(text)}</p>')
            case Math(latex, _):
                # A box that scrolls keeps the formula's own margins inside it, which would double the gaps.
                style = "overflow-x:auto;margin-top:-12px;line-height:2"
                parts.append(
                    f'<div class="math" style="{style}">$$ {html.escape(latex, quote=False)} $$</div>'
                )
            case Table():
                header, *rows = block.cells()
                head = "".join(f"<th>{escape_html(cell)}</th>" for cell in header)
                body = "".join(
                    "<tr>" + "".join(f"<td>{escape_html(cell)}</td>" for cell in row) + "</tr>"
                    for row in rows
                )
                table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
                parts.append(f'<div style="overflow-x:auto">{table}</div>')
    return parts


def as_markdown(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(f"**{escape_markdown(text)}**")
            case Paragraph(text):
                parts.append(escape_markdown(text))
            case Caution(text):
                parts.append(f"> {escape_markdown(text)}")
            case Math(latex, _):
                parts.append(f"$$\n{latex}\n$$")
            case Table():
                header, *rows = ([escape_markdown(cell) for cell in row] for row in block.cells())
                lines = [header, ["---"] * len(header), *rows]
                parts.append("\n".join("| " + " | ".join(line) + " |" for line in lines))
    return "\n\n".join(parts) + "\n"


def as_latex(blocks: Iterable[Block]) -> str:
    """A fragment for a document that loads amsmath."""
    parts = []
    for block in blocks:
        match block:
            case Heading(text):
                parts.append(rf"\paragraph{{{escape_latex(text)}}}")
            case Paragraph(text):
                parts.append(escape_latex(text))
            case Caution(text):
                parts.append(rf"\emph{{{escape_latex(text)}}}")
            case Math(latex, _):
                parts.append(f"\\[\n{latex}\n\\]")
            case Table():
                header, *rows = ("{}" + " & ".join(map(escape_latex, row)) + r" \\" for row in block.cells())
                opening = rf"\begin{{tabular}}{{l{'r' * (len(block.header) - 1)}}}"
                parts.append("\n".join([opening, header, r"\hline", *rows, r"\end{tabular}"]))
    return "\n\n".join(parts) + "\n"


class Displayed:
    """Gives a result its plain-text and notebook displays from one list of blocks."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def _outcome(self) -> bool | None:
        """Whether the result marks something right or wrong, for the colour of its display."""
        return None

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return for_notebook(self._blocks(), self._outcome())
