"""What a command gives back, and how it reaches a console or a pipe."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TextIO

from symrel._display import Block, as_latex, as_markdown, as_text
from symrel.cli._wording import blocks_in_flags, in_flags

DONE, NO_ANSWER, BAD_INPUT = 0, 1, 2

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PROSE = ("message", "hint", "note")


@dataclass(frozen=True)
class Outcome:
    """Only the form that is asked for is worked out."""

    blocks: Callable[[], Sequence[Block]]
    record: Callable[[], Mapping[str, Any]]
    code: int = DONE


def rendered(outcome: Outcome, form: str) -> str:
    if form == "json":
        import json

        return json.dumps(strict(outcome.record()), indent=2, allow_nan=False)
    write = {"text": as_text, "latex": as_latex, "markdown": as_markdown}[form]
    return write(blocks_in_flags(outcome.blocks())).rstrip("\n")


def strict(value: Any, key: str = "") -> Any:
    """A value in JSON's own types: null for a number that is not finite, and text for a formula."""
    if value is None or isinstance(value, bool | str):
        return in_flags(value) if isinstance(value, str) and key in _PROSE else value
    if hasattr(value, "free_symbols"):
        from symrel.formulas._print import plain

        return strict(value.tolist()) if hasattr(value, "tolist") else plain(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value) if math.isfinite(value) else None
    if hasattr(value, "columns"):
        return strict(value.to_dict("index"))
    if hasattr(value, "items"):
        return {str(name): strict(entry, str(name)) for name, entry in value.items()}
    if isinstance(value, frozenset):
        return sorted(value, key=lambda label: (isinstance(label, str), label))
    return [strict(entry) for entry in value] if isinstance(value, Iterable) else None


def emit(text: str, stream: TextIO | None) -> None:
    """Print on any console, whatever its encoding; a reader that has gone away is no error."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    # A name in a file must not be able to send commands to the terminal.
    safe = _CONTROL_CHARACTERS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
    try:
        print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        is_closed_pipe = isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == 22)
        if not is_closed_pipe and stream is not sys.stderr:
            raise
