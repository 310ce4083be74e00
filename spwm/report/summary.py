"""A report's first screen, and its last: what was found, and what it was found with."""

from collections import Counter
from collections.abc import Sequence

from spwm.report.case_budget import gaps
from spwm.report.case_text import (
    BRIDGES,
    capital,
    check_phrase,
    closest_check,
    count,
    listing,
    sentence,
    share_of_limit,
    shortened,
    switch_name,
)
from spwm.report.document import Block, Bullets, Code, Heading, Paragraph, Table
from spwm.result import Result

_LISTED = 3  # failures, and errors


def summary_blocks(results: Sequence[Result]) -> list[Block]:
    """What was checked, whether it agrees, and the largest discrepancy. It does not grow with the number of cases."""
    if not results:
        return [Paragraph("There are no cases, so nothing was checked.", "note")]
    blocks: list[Block] = [_verdict(results), Paragraph(_scope(results), lead="What was checked.")]
    blocks += _agreement(results)
    blocks += _distance(results)
    if noted := sum(bool(result.notes) for result in results if len(results) > 1):
        first = next(result for result in results if result.notes)
        text = f"{count(noted, 'case')} with a note. The first, on {_name(first)}: {shortened(first.notes[0], 300)}"
        blocks.append(Paragraph(text, lead="Notes."))
    return blocks


def provenance_blocks(results: Sequence[Result], command: str) -> list[Block]:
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


def _name(result: Result) -> str:
    return f"“{shortened(result.name, 100)}”"


def _verdict(results: Sequence[Result]) -> Paragraph:
    verdicts, total = Counter(result.verdict for result in results), len(results)
    if verdicts["pass"] == total:
        where = f" in all {total:,} cases" if total > 2 else " in both cases" * (total == 2)
        return Paragraph(f"the simulation agrees with the model{where}.", "pass", lead="Pass:")
    if verdicts[None] == total:
        return Paragraph("nothing was simulated, so these figures have no independent check.", "plain", "No verdict:")
    words = {"fail": "failed", "error": "ended in an error", "pass": "passed", None: "went unsimulated"}
    tally = listing([f"{verdicts[verdict]:,} {word}" for verdict, word in words.items() if verdicts[verdict]])
    worst = "fail" if verdicts["fail"] else "error" if verdicts["error"] else ""
    text = f"of {total:,} cases, {tally}." if total > 1 else f"the case {words[results[0].verdict]}."
    return Paragraph(text, worst or "note", lead=f"{(worst or 'incomplete').capitalize()}:")


def _scope(results: Sequence[Result]) -> str:
    cases = [result.inputs for result in results if result.inputs]
    text = count(len(results), "case")
    if cases:
        text += (
            f": the {_some([BRIDGES[case.phases] for case in cases])}, "
            f"with {_some([case.method for case in cases])} patterns "
            f"and {_some([switch_name(case) for case in cases])} switches"
        )
    text += ". The ideal is the paper's closed form with perfect switches; the model adds the real switches' effects"
    if any(result.simulation for result in results):
        text += (
            "; the simulation is ngspice. A case passes when simulation and model agree, in every phase, on the "
            "load current's THD, fundamental and waveform"
        )
    return f"{text}."


def _some(words: list[str]) -> str:
    different = [shortened(word, 40) for word in dict.fromkeys(words)]
    return listing(different if len(different) <= 7 else [*different[:5], f"{len(different) - 5} other"])


def _agreement(results: Sequence[Result]) -> list[Block]:
    blocks: list[Block] = []
    checked = [(result, check) for result in results if (check := closest_check(result))]
    if checked:
        result, check = max(checked, key=lambda pair: share_of_limit(pair[1]))
        opening = "Nearest to a limit" if check.passed else "Furthest past a limit"
        where = f" is {_name(result)}:" if len(results) > 1 else ","
        blocks.append(Paragraph(f"{opening}{where} {check_phrase(result, check)}.", lead="Agreement with the model."))
    items = []
    for verdict in ("fail", "error"):
        bad = [result for result in results if result.verdict == verdict]
        bad.sort(key=lambda result: -max(map(share_of_limit, result.checks), default=0))
        for result in bad[:_LISTED]:
            items.append(sentence(f"{verdict.capitalize()}, {_name(result)}: {shortened(result.message or '', 300)}"))
        if len(bad) > _LISTED:
            items[-1] += f" {len(bad) - _LISTED:,} more are in the table of cases."
    return [*blocks, Bullets(items)] if items else blocks


def _distance(results: Sequence[Result]) -> list[Block]:
    found = [(gap, kind, result) for result in results for kind, gap in gaps(result).items()]
    found.sort(key=lambda entry: -entry[0].size)
    if not found:
        return []
    gap, kind, result = found[0]
    text = f"The largest discrepancy is in {_name(result)}: {gap}." if len(results) > 1 else f"{capital(str(gap))}."
    for other_gap, other_kind, other in found:
        if other_kind != kind:
            if other is result:
                text += f" {capital(str(other_gap))}."
            else:
                subject = "THD" if other_kind == "thd" else "The fundamental"
                text += f" {subject} moves most in {_name(other)}: {other_gap}."
            break
    return [Paragraph(text, lead="Distance from the ideal.")]
