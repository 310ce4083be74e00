"""Recompute the paper's tables under each reading, with the closed form and with ngspice."""

from collections.abc import Callable
from typing import Any

from spwm.case import Case
from spwm.model.closed_form import closed_form
from spwm.modulation import modulate
from spwm.result import Result, Traces
from spwm.units import format_quantity
from spwm.validation.paper.alternatives import alternatives
from spwm.validation.paper.findings import findings
from spwm.validation.paper.printed import Point, PrintedAlphas, PrintedRow, printed
from spwm.validation.paper.readings import COMPUTED, Readings, exact, thd
from spwm.validation.paper.summary import summary
from spwm.validation.paper.values import (
    TABLES,
    AlphaReading,
    AlphaRow,
    Audit,
    Computed,
    Miss,
    Printed,
    Reading,
    Row,
    Simulations,
    Spice,
)
from spwm.validation.versions import versions
from spwm.validation.workflow import validate_case


def run_audit(say: Callable[[str], None]) -> Audit:
    """The whole audit. ``say`` hears how far it is."""
    paper, auditor = printed(), _Auditor()
    say("Table I")
    table_one = tuple(auditor.alpha_row(row) for row in paper.alphas)
    rows: list[Row] = []
    for table in TABLES:
        say(f"Table {table}")
        rows += [auditor.row(row) for row in paper.table(table)]
    say("The claims, and other readings of table V")
    points = [Point(phases=3, pulses=row.pulses, m=row.m, L=paper.table("V")[0].L) for row in paper.table("II")]
    audit = Audit(
        credit=paper.credit,
        rows=tuple(rows),
        table_one=table_one,
        three_phases_by_m=tuple(Computed(**auditor.computed("V", point, simulate=False)) for point in points),
        misses=tuple(_miss(rows, table, reading) for table in TABLES for reading in COMPUTED),
        alternatives=alternatives(auditor.readings),
        simulations=auditor.simulations(),
        versions=versions(simulated=True),
    )
    return audit.model_copy(update={"summary": summary(audit), "findings": findings(audit)})


class _Auditor:
    """It simulates each distinct case once, and keeps every verdict."""

    def __init__(self) -> None:
        self.readings = Readings()
        self._results: dict[Case, Result] = {}

    def row(self, row: PrintedRow) -> Row:
        figures = Printed(
            thd_conventional=row.conventional, thd_optimal=row.optimal, improvement_percent=row.improvement
        )
        return Row(table=row.table, printed=figures, **self.computed(row.table, row))

    def computed(self, table: str, point: Point, simulate: bool = True) -> dict[str, Any]:
        readings = {name: self._reading(name, self.readings.case(name, table, point), simulate) for name in COMPUTED}
        return _point(point) | readings

    def alpha_row(self, row: PrintedAlphas) -> AlphaRow:
        """Table I has no THD to fit. It takes the fit of table II, which has its very point, or of table V."""
        readings: dict[str, Any] = {}
        for name in ("stated", "fitted"):
            case = self.readings.case(name, "II" if row.phases == 1 else "V", row)
            given = case.replace(alphas=row.alphas)
            readings[name] = AlphaReading(
                **dict(self._reading(name, case, simulate=True)),
                thd_printed_alphas=exact(given).thd_percent,
                spice_printed_alphas=self._simulated(name, given),
            )
        return AlphaRow(printed=row.alphas, **_point(row), **readings)

    def _reading(self, name: str, case: Case, simulate: bool) -> Reading:
        centered, pattern = case.replace(method="centered"), modulate(case)
        conventional, optimal = exact(centered), closed_form(case, pattern).figures()
        return Reading(
            thd_conventional=thd(name, case, conventional),
            thd_optimal=thd(name, case, optimal),
            R=case.R,
            L=case.L,
            pulses=case.pulses,
            alphas=(pattern.alphas or ())[: case.pulses // 2],
            fundamental_shift_percent=100 * (optimal.fundamental_a / conventional.fundamental_a - 1),
            spice=Spice(
                thd_conventional=self._simulated(name, centered) if simulate else None,
                thd_optimal=self._simulated(name, case) if simulate else None,
            ),
        )

    def _simulated(self, reading: str, case: Case) -> float | None:
        if case not in self._results:
            self._results[case] = validate_case(case).model_copy(update={"traces": Traces()})
        figures = self._results[case].simulation
        return None if figures is None else thd(reading, case, figures)

    def simulations(self) -> Simulations:
        results = self._results.values()
        differences = [
            100 * abs(result.simulation.thd_percent / result.model.thd_percent - 1)
            for result in results
            if result.simulation and result.model
        ]
        verdicts = {result.verdict for result in results}
        return Simulations(
            count=len(results),
            largest_thd_difference_percent=max(differences, default=None),
            problems=tuple(
                f"{result.verdict}: {_described(case)}: {result.message}"
                for case, result in self._results.items()
                if result.verdict != "pass"
            ),
            verdict="pass" if verdicts == {"pass"} else "error" if "error" in verdicts else "fail",
        )


def _point(point: Point) -> dict[str, Any]:
    return {name: getattr(point, name) for name in Point.model_fields}


def _described(case: Case) -> str:
    load = f"R = {format_quantity(case.R, 'Ω')}, L = {format_quantity(case.L, 'H')}"
    return f"phases = {case.phases}, pulses = {case.pulses}, m = {case.m:g}, {load}, method = {case.method}"


def _miss(rows: list[Row], table: str, reading: str) -> Miss:
    pairs = [(getattr(row, reading), row.printed) for row in rows if row.table == table]
    return Miss(
        table=table,
        reading=reading,
        conventional=max(abs(ours.thd_conventional - theirs.thd_conventional) for ours, theirs in pairs),
        optimal=max(abs(ours.thd_optimal - theirs.thd_optimal) for ours, theirs in pairs),
    )
