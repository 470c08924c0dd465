"""Runs the checker over a corpus of labelled answers."""

import re
import time
from dataclasses import dataclass

import symrel as sr

# What a hint must say to count as naming each slip.
SLIPS = {
    "sign": r"\bsign\b",
    "factor": r"constant factor",
    "missing": r"[Tt]erms? (is|are) missing",
    "extra": r"extra (constant )?term",
    "n for r": r"used n .* for r ",
    "r for n": r"used r .* for n ",
    "failures": r"sum over the failures where",
    "all units": r"sum over all units where",
    "rate": r"rate (and|for) a scale",
    "chain": r"chain rule",
    "S for F": r"S and F",
    "Hessian": r"Hessian",
    "entry": r"[Ee]ntry",
    "exponent": r"exponent",
    "power of sum": r"of a sum is not",
    "domain": r"part of the domain",
    "count": r"count is missing",
    "swap": r"swapped|another name",
    "bracket": r"brackets under an exponent",
    "log": r"logarithm",
    "d for 1-d": r"changed places",
}


@dataclass(frozen=True)
class Marked:
    label: str
    answer: str
    verdict: sr.Verdict
    seconds: float

    @property
    def names_the_slip(self):
        return bool(re.search(SLIPS[self.label], self.verdict.hint or ""))


def mark(question):
    """Each answer to one question, with its verdict. An answer that cannot be read is undecided."""
    make_reference, keywords, lines = question
    reference, marked = make_reference(), []
    for line in lines.strip().splitlines():
        label, answer = (part.strip() for part in line.split("|", 1))
        start = time.perf_counter()
        try:
            verdict = sr.check(answer, reference, **keywords)
        except sr.FormulaError as error:
            verdict = sr.Verdict("undecided", str(error))
        marked.append(Marked(label, answer, verdict, time.perf_counter() - start))
    return marked
