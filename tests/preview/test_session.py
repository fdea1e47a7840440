"""The preview follows the files and the panel."""

import pytest

import calcsheet
from calcsheet.preview import session
from calcsheet.shipped import SHEETS
from support.preview import PLATE, previewing, written

WIDER = PLATE.replace("a = 20", "a = 25")
USER = '```calc\nplate = use("parts/plate")\nB = 2*plate.A -> mm^2\n```\n\nTwice is {{ B }}.\n'


def test_a_save_in_place_or_by_rename_is_shown(tmp_path):
    path = written(tmp_path)
    with previewing(path) as client:
        assert "area is 600" in client.text()
        client.after(lambda: written(tmp_path, WIDER))
        assert "area is 750" in client.text()
        client.after(lambda: written(tmp_path, PLATE, "swap").replace(path))
        assert "area is 600" in client.text()


@pytest.mark.parametrize("begin", [lambda path: path.unlink(), lambda path: path.write_text("")])
def test_a_file_that_is_gone_or_empty_for_a_moment_is_not_shown(tmp_path, monkeypatch, begin):
    path, made = written(tmp_path), session.Session._made

    def then_finish_the_save(*arguments):
        outcome = made(*arguments)
        monkeypatch.undo()
        written(tmp_path, WIDER)
        return outcome

    with previewing(path) as client:
        first = client.state()["version"]
        monkeypatch.setattr(session.Session, "_made", then_finish_the_save)
        state = client.after(lambda: begin(path))
        assert (state["version"], state["errors"]) == (first + 1, [])
        assert "area is 750" in client.text()


def test_a_line_that_stays_as_it_is_follows_the_lines_around_it(tmp_path):
    def result(*lines):
        text = "\n".join(["```calc", *lines, "```"])
        return calcsheet.load(written(tmp_path, text)).evaluate()["y"]

    call, per_kilotonne = "y = hypot(3, 4)", "y = 2*6 m/kt"
    assert [result(call), result(call, "hypot(a, b) = a + b"), result(call)] == [5, 7, 5]
    assert result(per_kilotonne).to("m/kg").magnitude == pytest.approx(12e-6)
    assert result(per_kilotonne, "kt = 4").to("m").magnitude == 3


def test_a_line_that_stays_as_it_is_follows_the_language(tmp_path):
    sheet = "---\nlanguage: {}\n---\n```calc\ny = 1,5\n```\n"
    assert calcsheet.load(written(tmp_path, sheet.format("ru"))).evaluate()["y"] == 1.5
    with pytest.raises(calcsheet.SheetError):
        calcsheet.load(written(tmp_path, sheet.format("en")))


def test_a_deleted_sheet_keeps_its_last_page_but_gives_no_pdf(tmp_path):
    path = written(tmp_path)
    with previewing(path) as client:
        state = client.after(path.unlink)
        assert state["errors"][0]["message"] == "the sheet is not found"
        assert "area is 600" in client.text()
        assert client.ask(state["pdf"]).status == 409
        assert client.after(lambda: written(tmp_path))["errors"] == []


def test_a_sheet_that_starts_broken_waits_for_the_file_that_it_uses(tmp_path):
    with previewing(written(tmp_path, USER, "user.calc.md")) as client:
        state = client.state()
        assert (state["errors"][0]["place"]["line"], state["document"]) == (2, None)
        client.after(lambda: written(tmp_path, PLATE, "parts/plate.calc.md"))
        assert "Twice is 1200" in client.text()
        state = client.after(lambda: written(tmp_path, WIDER, "parts/plate.calc.md"))
        assert "Twice is 1500" in client.text()
        assert [(c["within"], c["utilisation"]) for c in state["checks"]] == [
            ("plate", pytest.approx(0.75))
        ]


def test_a_table_is_watched(tmp_path):
    text = '```calc\nT = table("t.csv")\ns = sum(T.x)\n```\n\nSum {{ s }}.\n'
    written(tmp_path, "x,y\n1,1\n2,1\n", "t.csv")
    with previewing(written(tmp_path, text)) as client:
        client.after(lambda: written(tmp_path, "x,y\n1,1\n7,1\n", "t.csv"))
        assert "Sum 8" in client.text()


@pytest.mark.parametrize("by_option", [False, True])
def test_a_custom_template_and_its_logo_are_watched(tmp_path, by_option):
    text = PLATE if by_option else PLATE.replace("title:", "template: own\ntitle:")
    settings = 'extends = "iso"\nlogo = "logo.svg"\n[colours]\nink = "#123456"\n'
    logo = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'
    option = str(tmp_path / "own") if by_option else None
    with previewing(written(tmp_path, text), template=option) as client:
        assert "there is no template" in client.state()["errors"][0]["message"]
        state = client.after(lambda: written(tmp_path, settings, "own/template.toml"))
        assert state["errors"][0]["message"] == "logo.svg is not found"
        assert client.after(lambda: written(tmp_path, logo, "own/logo.svg"))["errors"] == []
        assert "--ink: #123456" in client.document()


def test_a_changed_input_outlives_a_save_and_gives_the_pdf_of_a_build(tmp_path):
    path = written(tmp_path)
    with previewing(path) as client:
        old = client.state()["pdf"]
        assert client.set("b", "5 cm") == []
        assert path.read_text() == PLATE
        state = client.after(lambda: written(tmp_path, WIDER))
        assert "area is 1250" in client.text()
        assert state["checks"][0]["outcome"] == "failed"
        shown = [(f["text"], f["unit"], f["in_file"], f["is_changed"]) for f in state["inputs"]]
        assert shown == [("25", "mm", "25 mm", False), ("5", "cm", "30 mm", True)]
        assert client.ask(old).status == 409
        built = calcsheet.load(path).evaluate(b="5 cm").write(tmp_path / "built.pdf")
        assert client.ask(state["pdf"]).content == built.read_bytes()


@pytest.mark.parametrize(
    ("key", "text", "said"),
    [("a", "3 kg", "a is in mm"), ("A", "1 mm^2", "is worked out"), ("z", "1", "no input z")],
)
def test_a_bad_value_is_told_and_not_taken(tmp_path, key, text, said):
    with previewing(written(tmp_path)) as client:
        before = client.state()
        assert said in client.set(key, text)[0]["message"]
        assert client.state() == before


def test_a_set_input_that_the_sheet_has_lost_is_an_error_until_reset(tmp_path):
    with previewing(written(tmp_path), {"a": "10 mm", "sigma": "1"}) as client:
        assert client.state()["errors"][0]["message"] == "there is no input σ"
        assert client.state()["misfits"] == ["σ"]
        client.ask("/_/reset", {"key": "σ"})
        assert "area is 300" in client.text()
        client.ask("/_/reset", {"key": None})
        assert "area is 600" in client.text()


def test_each_kind_of_field_reads_back_as_the_same_value(tmp_path):
    text = (
        "---\nlanguage: ru\n---\n```calc\np = 4,5 МПа\nt = -20 °C\nΔt = 5 °C\nη = 80 %\nk = 1e-3\n"
        'd = 57 ± 0,5 мм\nα = 12 Вт/(м²·К)\nv = [40,5; 44] мм\nm = "20,5"\n'
        "H = [1,5; -2e-3] мм вод. ст.\nM = [[1,5; 2]; [3; 4]] кН/м\nz = (3,5 + 4j) Ом\n```\n"
    )
    path = written(tmp_path, text)
    sheet = calcsheet.load(path)
    with previewing(path) as client:
        state = client.state()
        for field in state["inputs"]:
            client.ask("/_/input", {name: field[name] for name in ("key", "text", "suffix")})
        assert client.state()["version"] == state["version"] + 12
        assert client.state()["settings"] == {}
    again = {field["key"]: field["text"] + field["suffix"] for field in state["inputs"]}
    assert len(again) == 12
    assert sheet.evaluate(again).as_dict()["values"] == sheet.evaluate().as_dict()["values"]


def test_warnings_are_listed_with_their_lines(tmp_path):
    with previewing(written(tmp_path, PLATE.replace("A = a", "c = 1 mm\nA = a"))) as client:
        assert [warning["place"]["line"] for warning in client.state()["warnings"]] == [7]


def test_a_fault_of_the_engine_marks_the_page_stale_and_the_preview_goes_on(tmp_path, monkeypatch):
    with previewing(written(tmp_path)) as client:
        client.state()
        monkeypatch.setattr(session, "panel_of", lambda *_: 1 / 0)
        state = client.after(lambda: written(tmp_path, WIDER))
        assert "calcsheet itself has failed" in state["errors"][0]["message"]
        monkeypatch.undo()
        assert client.after(lambda: written(tmp_path, WIDER + "\n"))["errors"] == []


def test_a_sheet_with_library_methods_lists_the_checks_of_its_results():
    path = SHEETS / "papers/heater-750kw-corrected.calc.md"
    with previewing(path) as client:
        checks = client.state()["checks"]
    expected = calcsheet.load(path).evaluate().as_dict()["checks"]
    assert checks[0]["condition"] == "q_v < 400 кВт/м³"
    assert [(c["condition"][0], c["outcome"] == "met") for c in checks] == [
        (c["condition"][0], c["passed"]) for c in expected
    ]
