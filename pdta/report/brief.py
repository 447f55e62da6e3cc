"""brief.html: the answer on one printed page, to be signed. Every list has a cap, and says how much it leaves out."""

from __future__ import annotations

from pathlib import Path

from pdta.report import changes, headline, provenance, sensitivity, trust, verdicts, words
from pdta.report.actions import Standings
from pdta.report.programme import Programme
from pdta.report.render import write_page
from pdta.report.results import Results

# With the line limits of brief.css, these fit the shorter of A4 and Letter however long the names are.
MOST_ACTIONS, MOST_PLANS, MOST_DOUBTS, MOST_FILES = 7, 3, 3, 6
LOCATIONS_WITHOUT_FLEET = 8  # in the room of the actions


def write_brief(results: Results, standings: Standings | None, programme: Programme | None, path: Path) -> None:
    flies = bool(standings and standings.worst)
    doubts = trust.fleet_doubts(results) if flies else trust.doubts(results)
    doubts += [remark for remark in results.programme.remarks if remark.is_doubt]
    write_page(
        "brief.html",
        path,
        title=results.study["title"],
        version=results.manifest["versions"].get("pdta", ""),
        as_of=words.day(results.study["as_of"]) if flies else "",
        answer=headline.overall(results, standings),
        chance=headline.chance(results) if flies else "",
        programme=programme and programme.verdict,
        actions=_capped(standings.needing_action, MOST_ACTIONS) if standings and flies else None,
        plans=_capped(
            [(one.name, verdicts.conclude(one)) for one in results.locations],
            MOST_PLANS if flies else LOCATIONS_WITHOUT_FLEET,
        ),
        changed=changes.sentences(results.changes),
        doubts=_capped(sorted(doubts, key=trust.gravity), MOST_DOUBTS),
        trust=[sensitivity.overall(results), *trust.sentences(results)],
        digest=provenance.input_digest(results),
        files=_capped(results.manifest["inputs"], MOST_FILES),
    )


def _capped(items: list, most: int) -> dict:
    return {"shown": items[:most], "more": max(len(items) - most, 0)}
