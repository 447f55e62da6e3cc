"""A warning that several locations share is said once."""

from pdta.notes import Note, once_for_all
from pdta.report.results import Remark, said_once


def test_like_remarks_are_one_that_names_every_location():
    names = ["a", "b", "c", "d", "e", "f"]
    remarks = [Remark(Note("extrapolation", "The table ends."), "model", name) for name in names]
    remarks += [Remark(Note("prior", f"The risk at {name} rests on the prior."), "fleet", name) for name in "ab"]
    remarks += [Remark(Note("accuracy", "Unresolved."), "plan", name, plan) for name, plan in ("ap", "bp", "bq")]
    assert list(map(str, said_once(remarks))) == [
        "a, b, c, d, e and f: The table ends.",
        "The risk at a and b rests on the prior.",
        "a and b, plan p: Unresolved.",
        "b, plan q: Unresolved.",
    ]


def test_notes_on_the_input_are_merged_only_where_they_say_the_same():
    notes = [Note("input", text) for text in ("a: odd units.", "log.csv: odd.", "b: odd units.", "c: a leap.")]
    assert [note.text for note in once_for_all(notes, "abc")] == ["a and b: odd units.", "log.csv: odd.", "c: a leap."]
