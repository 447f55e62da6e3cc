from pdta.files import read_json, write_json
from pdta.report.headline import warnings
from pdta.report.page import write_report


def test_a_warning_on_the_input_stands_beside_the_headline(editable):
    text = "aircraft.csv: the column Status was not used."
    study = read_json(editable / "study.json")
    write_json(editable / "study.json", study | {"notes": [{"topic": "input", "text": text, "level": "warning"}]})
    write_report(editable)
    page = (editable / "report.html").read_text("utf-8")
    assert page.index('<div class="answer') < page.index(text) < page.index('<div class="key-figures">')
    assert warnings(editable)[0] == text
