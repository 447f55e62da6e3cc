"""What `pdta init --from` does and says."""

from __future__ import annotations

import shlex
from pathlib import Path

from pdta.config.marks import MARK
from pdta.drafting.draft import count_marks, lines_of
from pdta.drafting.first_config import FirstConfig
from pdta.drafting.sheets import sheets_of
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
            "`pdta init DIR` writes an example of each"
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
        *(f"Warning: {text}" for text in doubts),
        f"Wrote {path}, with {count_marks(config)} values marked {MARK} that the tables do not give.",
        f"Next: pdta check {shlex.quote(str(folder))}",
    ]
