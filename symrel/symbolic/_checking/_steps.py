"""Each line of a derivation against the line that it comes from."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy

from symrel._display import listed
from symrel._errors import FormulaError
from symrel.formulas._answer import Label, parse_label
from symrel.symbolic._checking._case import Options, check_answer, decided
from symrel.symbolic._checking._quantities import other_function, usual_meaning, with_bare_labels_marked
from symrel.symbolic._checking._reading import is_blank, read, refuse_gaps
from symrel.symbolic._checking._setting import names_in
from symrel.symbolic._verdict import Verdict

_LEAD = re.compile(r"(?:[&=>⇒⇔\s]|<=>|\\(?:implies|iff|(?:Leftr|Longr|R)ightarrow|quad)(?![A-Za-z]))*")
_ONLY_LAYOUT = re.compile(r"\s*(?:\\(?:begin|end)\{(?:align|aligned|equation|gather)\*?\}|\$\$|\\[\[\]])?\s*")
_NEW_QUANTITY = (
    "This line gives a new quantity, and does not say how it comes from those above. "
    "Label it as log L or as a derivative such as dl/dlam, or check it on its own."
)


@dataclass(frozen=True)
class _Line:
    source: Any
    label: Label | None  # its own, or that of the line which it continues


def steps_in(lines: str | Iterable[Any]) -> list[Any]:
    if isinstance(lines, str):
        lines = [line for line in lines.splitlines() if not _ONLY_LAYOUT.fullmatch(line)]
    if not isinstance(lines, Iterable):
        raise FormulaError(
            f"The lines of a derivation come as a list or as one text, not {type(lines).__name__}."
        )
    steps = [
        _LEAD.sub("", line.strip().removesuffix("\\\\"), 1) if isinstance(line, str) else line
        for line in lines
    ]
    if len(steps) < 2 or is_blank(steps[0]):
        raise FormulaError("A derivation needs a first line to start from, and at least one more.")
    return steps


def verdicts_on(steps: list[Any], options: Options) -> tuple[Verdict, ...]:
    verdicts, steps = [], with_bare_labels_marked(steps)
    judged = [_Line(steps[0], _label(steps[0]))]
    for number, step in enumerate(steps[1:], 1):
        try:
            verdicts.append(decided(partial(_check_line, step, judged, options)))
        except FormulaError as error:
            raise FormulaError(f"In line {number} or the one before (counting from 0): {error}") from None
        if verdicts[-1].status != "undecided" or verdicts[-1].hint == _NEW_QUANTITY:
            judged.append(_Line(step, _label(step) or judged[-1].label))
    return tuple(verdicts)


def _label(step: Any) -> Label | None:
    return parse_label(step) if isinstance(step, str) else None


def _check_line(step: Any, above: list[_Line], options: Options, deadline: float) -> Verdict:
    refuse_gaps(step)
    label, context = _label(step), [_continued(line) for line in above]
    if label is None or label == above[-1].label:
        verdict = check_answer(step, _continued(above[-1]), options, deadline, context)
        if verdict.status == "different" and above[-1].label and (roots := _roots(above[:-1])):
            at_root = replace(options, where={**options.where, **roots})
            retrial = check_answer(step, _continued(above[-1]), at_root, deadline, context)
            return (
                replace(retrial, _evidence=f"It holds at the {listed(roots)} found above.")
                if retrial
                else verdict
            )
        return verdict
    for line in reversed(_latest_values(above)):
        assert line.label is not None
        expected = _derived(label, line)
        if expected is None:
            expected = other_function(label, line.label, _value(line))
        if expected is not None:
            return check_answer(step, expected, options, deadline, context)
        if (likely := usual_meaning(label, line.label, _value(line))) is not None:
            verdict = check_answer(step, likely, options, deadline, context)
            is_copied = check_answer(step, _value(line), options, deadline, context)
            return verdict if verdict or is_copied else Verdict("undecided", _NEW_QUANTITY)
    if above[-1].label is not None:
        return Verdict("undecided", _NEW_QUANTITY)
    verdict = check_answer(step, _continued(above[-1]), options, deadline, context)
    if verdict or not label.variables:
        return verdict
    if _value(above[-1]) is not None:
        undifferentiated = _Line(above[-1].source, Label(label.name, label.logged))
        if (expected := _derived(label, undifferentiated)) is not None:
            return check_answer(step, expected, options, deadline, context)
    return Verdict("undecided", _NEW_QUANTITY)


def _roots(lines: list[_Line]) -> dict[Any, Any]:
    """What lines such as lam = r/T have solved for."""
    statements = (read(line.source).sides for line in lines if not _label(line.source))
    return {
        sides[0].name: sides[-1]
        for sides in statements
        if len(sides) > 1 and isinstance(sides[0], sympy.Symbol) and not sides[-1].has(sides[0])
    }


def _continued(line: _Line) -> Any:
    """What the next line must equal: the value of a labelled line, or else the line itself."""
    value = _value(line) if _label(line.source) and read(line.source).sides[-1] != 0 else None
    return line.source if value is None else value


def _latest_values(above: list[_Line]) -> list[_Line]:
    return [line for line in above if line.label and _value(line) is not None]


def _value(line: _Line) -> Any:
    """The formula that a line gives for its quantity, unless it has gone on to solve an equation."""
    statement = read(line.source)
    sides = statement.sides[1:] if _label(line.source) and not statement.labelled else statement.sides
    if len(sides) > 1 and not _label(line.source):
        return None
    value = sides[-2] if len(sides) > 1 and sides[-1] == 0 else sides[-1]
    return None if value.is_Matrix or value == 0 else value


def _derived(label: Label, line: _Line) -> Any:
    """The labelled quantity, worked out from an earlier line if it can be."""
    earlier = line.label
    assert earlier is not None
    if label.name != earlier.name or Counter(earlier.variables) - Counter(label.variables):
        return None
    value = -_value(line) if earlier.negated else _value(line)
    # A name that the formula lacks is likelier misread than meant to give 0.
    if not set(label.variables) - set(earlier.variables) <= names_in([value])[0].keys():
        return None
    if label.logged != earlier.logged:
        if earlier.variables or not label.logged:
            return None
        value = sympy.log(value, evaluate=False)
    for name in (Counter(label.variables) - Counter(earlier.variables)).elements():
        value = sympy.Derivative(value, sympy.Symbol(name))
    return -value if label.negated else value
