"""Looks over the unused columns for one that might have been the status, the count or the entry time."""

import re

import numpy as np

from symrel._errors import DataError
from symrel.data import _status
from symrel.data._headers import hints_at, is_bystander, role_of, words
from symrel.data._numbers import is_date, is_numeric, is_open_end
from symrel.data._roles import Roles, counts_up, whole_numbers
from symrel.data._rows import argument, shown
from symrel.data._table import Column, Doubt, Table, cell_text

_SAYS_SUSPENDED = re.compile(
    r"\b(?:suspen\w+|censored|still (?:running|working|alive|ok|in service)|(?:not|never|no) fail\w*|survived"
    r"|run ?out|withdrawn|removed)\b",
    re.IGNORECASE,
)


def check_leftovers(table: Table, roles: Roles, knows_status: bool) -> None:
    for column in roles.free:
        if not column.sample:
            continue
        _check_other_times(column, roles)
        if not knows_status:
            _check_status(table, column)
        _check_count(table, column, roles)


def _or_ignore(column: Column) -> str:
    return f"or {argument('ignore', column.name)} to leave it out."


def _check_other_times(column: Column, roles: Roles) -> None:
    if not is_numeric(column) or all(is_open_end(c) or _status.code(c) == "0" for c in column.sample):
        return
    if role_of(column.header)[0] == "truncation":
        raise DataError(
            f"Right truncation, which {column} seems to give, is not supported. Pass "
            f"{argument('ignore', column.name)} if it is something else."
        )
    if roles.has("lower", "upper") or (roles.called("lower") and roles.called("upper")):
        return
    if hints_at(column.header, "entry") and not is_bystander(column.header) and not roles.has("entry"):
        raise DataError(
            f"The numbers in {column} might be the ages at which units came under observation. Pass "
            f"{argument('entry', column.name)} if they are, {_or_ignore(column)}"
        )
    if role_of(column.header) == ("upper", 1) and "time" not in roles.stated:
        raise DataError(
            f"The numbers in {column} might be the upper ends of intervals. Pass "
            f"{argument('upper', column.name)} if they are, {_or_ignore(column)}"
        )


def _check_status(table: Table, column: Column) -> None:
    codes = _status.codes_of(column)
    hinted = hints_at(column.header, "status") or role_of(column.header)[0] == "suspensions"
    varies = len(codes) > 1 or bool(column.blank.any())
    telling = _status.could_be_status(column) and varies and not counts_up(column)
    if telling and is_bystander(column.header) and not hinted:
        telling = any(
            len(c) > 2 and _status.meaning(c) == _status.Status.SUSPENDED for c in codes - {"pass", "right"}
        )
    if is_date(column.sample[0]):
        hinted = hinted and bool(column.blank.any())
    remark = next((cell for cell in column.sample if _SAYS_SUSPENDED.search(cell_text(cell))), None)
    if telling or remark or (hinted and varies and (is_numeric(column) or len(codes) <= 2)):
        example = remark or max(codes, default="")
        raise DataError(
            f"No column gives the status, so every row would be a failure, but {column} might: it has "
            f"{shown(example)}. Pass {argument('event', column.name)} if it marks the failures, "
            f"{argument('censored', column.name)} if it marks the suspensions, {_or_ignore(column)}"
        )
    if len(codes) == 2 and not is_bystander(column.header) and len(table) > 2:
        values = " and ".join(map(shown, sorted(codes)))
        remedy = f"If it is the status, pass {argument('event', column.name)}, {_or_ignore(column)}"
        table.notes.append(Doubt(f"Every row was read as a failure, though {column} has {values}. {remedy}"))


def _check_count(table: Table, column: Column, roles: Roles) -> None:
    at_risk = hints_at(column.header, "exposure")
    counts_suspensions = role_of(column.header)[0] == "suspensions"
    if roles.has("failures") or (roles.has("count") and not at_risk and not counts_suspensions):
        return
    if is_bystander(column.header) or (values := whole_numbers(column)) is None:
        return
    if (counts_up(column) and words(column.header) != "n") or np.nanmax(values) <= 1:
        return
    if at_risk or counts_suspensions:
        raise DataError(
            f"The numbers in {column} count units that may have no row of their own. Give each group of "
            f"failed or suspended units a row with its count, or pass {argument('ignore', column.name)}."
        )
    remedy = f"Pass {argument('count', column.name)} if it is, {_or_ignore(column)}"
    if hints_at(column.header, "count") and (words(column.header) == "n" or not _is_serial(values)):
        raise DataError(f"The number of units in each row might be given by {column}. {remedy}")
    if not _is_serial(values) and np.nanmin(values) <= 10 and role_of(column.header)[0] != "candidates":
        table.notes.append(
            Doubt(f"Each row was read as one unit, though {column} might be a count. {remedy}")
        )


def _is_serial(values: np.ndarray) -> bool:
    """Whether the values are unit numbers: all different, and with few gaps."""
    dense = np.nanmax(values) - np.nanmin(values) < 1.5 * len(values)
    return bool(len(values) > 4 and dense and len(np.unique(values)) == len(values))
