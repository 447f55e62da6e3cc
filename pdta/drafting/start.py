"""What `pdta init --from` does and says."""

from __future__ import annotations

import shlex
from pathlib import Path

from pdta.config.marks import MARK
from pdta.drafting.draft import count_marks, lines_of
from pdta.drafting.first_config import FirstConfig
from pdta.drafting.guesses import Sheet, sheets_of
from pdta.drafting.survey import Survey
from pdta.drafting.trial import try_tables
from pdta.errors import InputError
from pdta.files import write_bytes
from pdta.notes import listing


def start_study(folder: Path, sources: list[Path]) -> list[str]:
    """Writes the config, and returns the lines to show."""
    path = folder / "config.yaml"
    if path.exists():
        raise InputError(f"{folder} already holds {path.name}; choose another folder, or move that file away")
    survey = Survey(sheet for source in dict.fromkeys(sources) for sheet in sheets_of(source))
    uses = [use for some in survey.uses.values() for use in some]
    if not uses:
        raise InputError(
            f"{listing(source.name for source in sources)}: no table was recognised, so nothing was written. A table "
            "of aircraft has headers such as tail, hours and hours per year; a log has tail, hours and results. "
            "The headers are known in English only. For others, start from the example that `pdta init DIR` writes, "
            "and name them in its config: `aircraft: {file: FILE, columns: {tail: ITS HEADER, hours: ITS HEADER}}`"
        )
    draft = FirstConfig(survey, folder, sources[0].stem if len(sources) == 1 else folder.resolve().name)
    config = draft.values()
    folder.mkdir(parents=True, exist_ok=True)  # the tables' paths lead through it
    doubts = try_tables(draft, config)
    head = f"# Written by `pdta init --from`. Replace each {MARK}; `pdta check` lists those that are left."
    write_bytes(path, "\n".join([head, *lines_of(config), ""]).encode())
    roles = [(use.sheet, use.kind.name) for use in uses if any(use is own for own, _ in draft.refs)]
    roles += [(sheet, "a50 and a90") for sheet in survey.capabilities]
    unused = survey.unused + [use.sheet for use in uses if not any(use.sheet is sheet for sheet, _ in roles)]
    return [
        *(f"{sheet.label}: {role}" for sheet, role in roles),
        *(f"{sheet.label}: not used" for sheet in unused),
        f"Locations: {listing(survey.locations, 50)}. Methods: {listing(survey.methods(), 50) or 'none named'}.",
        *(f"Warning: {text}" for text in [*_about_aircraft(survey, unused), *doubts]),
        f"Wrote {path}, with {count_marks(config)} values marked {MARK} that the tables do not give.",
        f"Next: pdta check {shlex.quote(str(folder))}",
    ]


def _about_aircraft(survey: Survey, unused: list[Sheet]) -> list[str]:
    """A sheet that is left out may be the one with a change of wing or a second log."""
    tails = {tail for use in survey.uses["aircraft"] for tail in use.names("tail")}
    return [
        f"{sheet.label} names aircraft, but was not recognised. If it holds findings, usage, changes of component or "
        "bookings, add it under `fleet`, with `columns:` for its headers."
        for sheet in unused
        if any(tails.intersection(row) for row in sheet.rows)
    ]
