"""The programme: whether it keeps every aircraft within its limit, who comes in when, and what is done."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import pandas as pd

from pdta.frames import rows_of
from pdta.notes import listing
from pdta.report import words
from pdta.report.actions import Standings
from pdta.report.html_tables import Cell, Rows, Table
from pdta.report.results import Results
from pdta.report.verdicts import Verdict

Row = dict[Any, Any]

MOST_NAMED = 4  # aircraft, in a sentence
WORK_COLUMNS = ["visit", "date", "tail", "base", "flights", "hours", "location", "method"]
WORK_COLUMNS += ["latest_flights", "latest_hours", "stopped_after_flight", "cost"]


@dataclass(frozen=True, eq=False)
class Programme:
    results: Results
    standings: Standings

    @classmethod
    def of(cls, results: Results, standings: Standings | None) -> Programme | None:
        wanted = standings and standings.worst and not results.programme.optional("summary").empty
        return cls(results, standings) if wanted and standings else None

    @cached_property
    def work(self) -> pd.DataFrame:
        """A row for each task, by date and then in the order of urgency. The tasks of one `visit` share its number."""
        tasks = self._by("month", self.results.programme.table("bookings").dropna(subset="flights"))
        # The bookings count as if a stopped aircraft flew on, and must not be read as leave to do so.
        tasks = tasks.assign(**{unit: tasks[f"reached_{unit}"] for unit in ("flights", "hours") if unit in tasks})
        stopped = self.stops.astype({"until": object}).groupby(["tail", "until"])["last_flight"].min().to_dict()
        last = pd.array([stopped.get(key) for key in zip(tasks["tail"], tasks["date"], strict=True)], dtype="Int64")
        return tasks.assign(visit=(~tasks.duplicated(["month", "tail"])).cumsum(), stopped_after_flight=last)

    @cached_property
    def visits(self) -> list[list[Row]]:
        by_number: dict[int, list[Row]] = {}
        for task in rows_of(self.work):
            by_number.setdefault(task["visit"], []).append(task)
        return list(by_number.values())

    @cached_property
    def stops(self) -> pd.DataFrame:
        """A row for each spell over a limit, the earliest first."""
        return self._by("date", self.results.programme.table("stops"))

    def _by(self, first: str, table: pd.DataFrame) -> pd.DataFrame:
        ranks = {tail: rank for rank, tail in enumerate(self.standings.by_tail)}
        table = table.assign(rank=[ranks[tail] for tail in table["tail"]])
        return table.sort_values([first, "rank", "location"], ignore_index=True).drop(columns="rank")

    @cached_property
    def _options(self) -> tuple[Row, Row]:
        rows = {row["option"]: row for row in rows_of(self.results.programme.table("comparison"))}
        return rows["present"], rows["programme"]

    @property
    def _summary(self) -> Row:
        return rows_of(self.results.programme.table("summary"))[0]

    @property
    def _horizon(self) -> str:
        return words.count(self.results.study["horizon_years"], "year")

    @cached_property
    def verdict(self) -> Verdict:
        flying = len(self.standings.worst)
        if len(first := self.stops.drop_duplicates("tail")):
            named = listing((f"{row['tail']} {self.stopping(row)}" for row in rows_of(first)), MOST_NAMED)
            text = f"The programme is not enough: {len(first):,} of {flying:,} aircraft must stop flying."
            return Verdict("bad", text, f"Stop {named}. {self._price()}")
        everyone = "the one aircraft" if flying == 1 else f"all {flying:,} aircraft"
        if not self._summary["shown_to_hold"]:
            text = f"The programme is not shown to keep {everyone} within the limit."
            return Verdict("caution", text, f"{self._summary['doubt']} {self._price()}")
        return Verdict("good", f"The programme keeps {everyone} within the limit for {self._horizon}.", self._price())

    def stopping(self, stop: Row) -> str:
        now = stop["last_flight"] <= self.standings.by_tail[stop["tail"]][0].row["flights"]
        return "now" if now else f"from {words.day(stop['date'])}"

    def _price(self) -> str:
        present, own = self._options
        costs = own["cost"] > 0 or present["cost"] > 0
        said = f"{'It' if self.stops.empty else 'The programme'} takes {words.count(own['visits'], 'visit')}"
        said += f" and costs {words.number(own['cost'])}, visits included" * costs
        said += f"; the present plans take {present['visits']:,}" + f", cost {words.number(present['cost'])}" * costs
        said += f" and leave {present['aircraft_over_limit'] or 'none'} over the limit."
        chances = [words.risk(row["p_any_failure"]) for row in (own, present)]
        flown_on = ", if none stopped," * (not self.stops.empty)
        said += f" The chance of any failure{flown_on} is {chances[0]} against {chances[1]}."
        if self.visits:
            first = [visit[0] for visit in self.visits if visit[0]["month"] == self.visits[0][0]["month"]]
            when = f"on {words.day(first[0]['date'])}" if first[0]["month"] else "before the next flight"
            said += f" First in, {when}: {listing((task['tail'] for task in first), MOST_NAMED)}."
        return said

    def comparison(self) -> Table:
        summary = self._summary
        gap = summary["optimality_gap"]
        proof = "" if pd.isna(gap) else "proven least" if gap <= 1e-9 else f"within {100 * gap:.2g}% of least"
        rows: Rows = [
            [
                name,
                Cell(words.whole(row["aircraft_over_limit"]), tone="bad" if row["aircraft_over_limit"] else None),
                words.risk(row["p_any_failure"]),
                Cell(words.number(row["cost"]), remark),
                *(words.whole(row[column]) for column in ("visits", "inspections", "busiest_slot")),
            ]
            for name, row, remark in zip(("Present plans", "Programme"), self._options, ("", proof), strict=True)
        ]
        heads = ["Under", "#Aircraft over the limit", "#Chance of any failure", "#Cost", "#Visits", "#Inspections"]
        caption = (
            f"Over {self._horizon}, with every aircraft flying on. Both costs hold visits, inspections and expected "
            "repairs. The programme aims at the limit, not at the least risk, so its chance of a failure may be the "
            "higher. The rest of this report is for the present plans and bookings."
        )
        if pd.notna(summary.get("moved")):
            caption += f" {summary['moved']:,.0f} of its tasks are not in the last programme or the bookings."
        return Table("The programme beside the present plans", [*heads, "#Busiest slot"], rows, caption)

    def stop_table(self) -> Table:
        rows: Rows = [
            [
                stop["tail"],
                Cell(self.stopping(stop).removeprefix("from ").replace("now", "Now"), tone="bad"),
                stop["location"],
                self._count(stop, "last_flight", "last_hours"),
                f"Its visit on {words.day(stop['until'])}" if words.text(stop["until"]) else "No visit here frees it",
            ]
            for stop in rows_of(self.stops)
        ]
        last = "#Last hours" if self.results.clock.in_hours else "#Last flight"
        return Table("Aircraft that must stop flying", ["Tail", "From", "Over the limit at", last, "Until"], rows)

    def work_list(self) -> Table:
        rows: Rows = []
        for tasks in self.visits:
            first, tightest = (min(tasks, key=itemgetter(column)) for column in ("flights", "latest_flights"))
            counts: list[Cell | str] = [
                self._count(first, "flights", "hours"),
                self._count(tightest, "latest_flights", "latest_hours"),
            ]
            if pd.notna(last := first["stopped_after_flight"]):
                counts = [self.standings.by_tail[first["tail"]][0].clock.count(last), Cell("Stopped", tone="bad")]
            rows.append(
                [
                    Cell(first["tail"], words.text(first["base"])),
                    Cell(words.day(first["date"]), "" if first["month"] else "before its next flight"),
                    self.tasks(tasks),
                    *counts,
                    words.number(sum(task["cost"] for task in tasks)),
                ]
            )
        unit = self.results.clock.unit
        caption = (
            f"A visit falls due by the aircraft's {unit}; its date is at the planned yearly rate. Latest is the most "
            "that any one task may slip while all others keep their place. To fly the programme, copy "
            "fleet/programme/bookings.csv beside the config and name it under fleet.bookings."
        )
        return Table("Work list", ["Tail", "Date", "Work", f"#At {unit}", "#Latest", "#Cost"], rows, caption)

    @staticmethod
    def tasks(visit: list[Row]) -> str:
        return "; ".join(f"{task['method']} at {task['location']}" for task in visit)

    def _count(self, row: Row, flights: str, hours: str) -> str:
        return self.results.clock.count(row[flights], row.get(hours))

    def sheets(self) -> dict[str, pd.DataFrame]:
        tables = self.results.programme.table
        return {
            "Must stop flying": self.stops,
            "Programme": self.work.filter(WORK_COLUMNS),
            "Programme against plans": tables("comparison"),
            "Hangar": tables("hangar"),
        }
