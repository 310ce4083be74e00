"""A report's first screen, and its last: what was found, and what it was found with.

A large study's results are read from disk one by one, so each function here goes through them once and keeps few.
"""

from collections import Counter
from collections.abc import Iterable

from spwm.report.case_gaps import Gap, gaps
from spwm.report.case_text import (
    BRIDGES,
    NO_VERDICT,
    capital,
    check_phrase,
    closest_check,
    count,
    listing,
    reason,
    share_of_limit,
    shortened,
    switch_name,
)
from spwm.report.document import Block, Bullets, Code, Heading, Paragraph, Table
from spwm.result import Check, Result

_LISTED = {"fail": 2, "error": 1}


def summary_blocks(results: Iterable[Result]) -> list[Block]:
    """What was checked, whether it agrees, and the largest discrepancy. It does not grow with the number of cases."""
    summary = _Summary()
    for result in results:
        summary.add(result)
    return summary.blocks()


def provenance_blocks(results: Iterable[Result], command: str) -> list[Block]:
    """The command that made the report, and every version that a result was made with."""
    blocks: list[Block] = [Heading("How this report was made", 2, "provenance")]
    if command:
        blocks.append(Code(command))
    versions: dict[str, set[str]] = {}
    for result in results:
        for name, version in result.versions.items():
            versions.setdefault(name, set()).add(version)
    if versions:
        row = [", ".join(sorted(found)) for found in versions.values()]
        blocks.append(Table(list(versions), [row], "Versions", labels=len(row)))
    text = "A case's page gives its solver options and the command that runs it alone. results.json has every input."
    return [*blocks, Paragraph(text, "aside")]


class _Summary:
    """Counts, and the few cases that are named."""

    def __init__(self) -> None:
        self.verdicts: Counter[str | None] = Counter()
        self.bridges: Counter[str] = Counter()
        self.methods: Counter[str] = Counter()
        self.switches: Counter[str] = Counter()
        self.closest: tuple[Result, Check] | None = None
        self.worst: dict[str, list[Result]] = {verdict: [] for verdict in _LISTED}
        self.widest: dict[str, tuple[Result, Gap]] = {}
        self.noted = 0
        self.first_note = ""

    def add(self, result: Result) -> None:
        self.verdicts[result.verdict] += 1
        if case := result.inputs:
            self.bridges[BRIDGES[case.phases]] += 1
            self.methods["given" if case.method in ("alphas", "pattern") else case.method] += 1
            self.switches[switch_name(case)] += 1
        check = closest_check(result)
        if check and (self.closest is None or share_of_limit(check) > share_of_limit(self.closest[1])):
            self.closest = result, check
        if result.verdict in self.worst:
            ranked = sorted([*self.worst[result.verdict], result], key=_severity, reverse=True)
            self.worst[result.verdict] = ranked[: _LISTED[result.verdict]]
        for kind, gap in gaps(result).items():
            if kind not in self.widest or gap.size > self.widest[kind][1].size:
                self.widest[kind] = result, gap
        if result.notes:
            self.noted += 1
            self.first_note = self.first_note or f"{_name(result)}: {shortened(result.notes[0], 240)}"

    @property
    def total(self) -> int:
        return self.verdicts.total()

    def blocks(self) -> list[Block]:
        if not self.total:
            return [Paragraph("There are no cases, so nothing was checked.", "note")]
        blocks = [self._verdict(), *self._troubles(), self._scope(), *self._agreement(), *self._distance()]
        if self.noted and self.total > 1:
            which = "One case has one," if self.noted == 1 else f"{self.noted:,} cases have some. The first is"
            blocks.append(Paragraph(f"{which} {self.first_note}", lead="Notes."))
        return blocks

    def _verdict(self) -> Block:
        verdicts, total = self.verdicts, self.total
        if verdicts["pass"] == total:
            where = {1: "", 2: " in both cases"}.get(total, f" in all {total:,} cases")
            return Paragraph(f"the simulation agrees with the model{where}.", "pass", lead="Pass:")
        if verdicts[None] == total:
            return NO_VERDICT
        words = {"fail": "failed", "error": "ended in an error", "pass": "passed", None: "went unsimulated"}
        found = {word: verdicts[verdict] for verdict, word in words.items() if verdicts[verdict]}
        tally = listing([f"{cases:,} {word}" for word, cases in found.items()])
        text = f"of {total:,} cases, {tally}." if total > 1 else f"the case {listing(list(found))}."
        worst = next((verdict for verdict in _LISTED if verdicts[verdict]), "")
        return Paragraph(text, worst or "note", lead=f"{capital(worst or 'incomplete')}:")

    def _troubles(self) -> list[Block]:
        items = []
        for verdict, results in self.worst.items():
            items += [f"{capital(verdict)} in {_name(result)}: {shortened(reason(result), 240)}" for result in results]
            if rest := self.verdicts[verdict] - len(results):
                items[-1] += f" (And {rest:,} more.)"
        return [Bullets(items)] if items else []

    def _scope(self) -> Block:
        text = count(self.total, "case")
        if self.bridges:
            text += (
                f": the {_some(self.bridges)}, with {_some(self.methods)} patterns and {_some(self.switches)} switches"
            )
        text += ". The ideal is the paper's closed form, and the model adds the effects of real switches to it."
        if self.verdicts[None] < self.total:
            text += (
                " A case passes when the simulation, by ngspice, matches the model in the load current's THD, "
                "fundamental and waveform, in every phase."
            )
        return Paragraph(text, lead="What was checked.")

    def _agreement(self) -> list[Block]:
        if self.closest is None:
            return []
        result, check = self.closest
        opening = "Nearest to a limit" if check.passed else "Furthest past a limit"
        where = f" is {_name(result)}:" if self.total > 1 else ","
        return [Paragraph(f"{opening}{where} {check_phrase(result, check)}.", lead="Agreement with the model.")]

    def _distance(self) -> list[Block]:
        sentences, previous = [], None
        for kind, (result, gap) in sorted(self.widest.items(), key=lambda item: -item[1][1].size):
            if self.total == 1 or result is previous:
                sentences.append(gap.sentence)
            elif previous is None:
                sentences.append(f"The largest discrepancy is in {_name(result)}: {gap.phrase}.")
            else:
                subject = "THD" if kind == "thd" else "The fundamental"
                sentences.append(f"{subject} moves most in {_name(result)}: {gap.phrase}.")
            previous = result
        return [Paragraph(" ".join(sentences), lead="Distance from the ideal.")] if sentences else []


def _name(result: Result) -> str:
    return f"“{shortened(result.name, 80)}”"


def _severity(result: Result) -> float:
    return max(map(share_of_limit, result.checks), default=0.0)


def _some(words: Counter[str]) -> str:
    short = [shortened(word, 40) for word in words]
    return listing(short if len(short) <= 7 else [*short[:5], f"{len(short) - 5:,} other"])
