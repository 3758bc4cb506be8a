"""The PDF's words and scripts. The town's figures are those of the first budget."""

import copy
import unicodedata

import pytest

from planning.plans.round.approval import submit_plan
from planning.sheets.writing import fonts, shaping, typesetting
from planning.systems.access import access_to
from planning.systems.notes import ReasonEdit, set_reasons
from tests.planning.sheets.test_exports import text_of
from tests.site_fixtures import element, key, signed_in, solved
from tests.town import LINES, TOWN, town_of

pytestmark = pytest.mark.slow


def printed(user, plan, kind="pdf", **query):
    return " ".join(text_of(user, plan, kind, **query).split())


def explain(user, town, code, text):
    set_reasons(access_to(user, town.pk), reasons=[ReasonEdit(key(town, code, LINES[code][0]), text)])


def named(*names):
    dimensions = copy.deepcopy(TOWN["dimensions"])
    for at, name in enumerate(names):
        elements = dimensions[0]["elements"]
        elements[at] = {"code": elements[at], "name": name}
    return dimensions


@pytest.fixture
def only_usual_fonts(monkeypatch):
    """As on a bare server without the extra."""
    kept = [font for font in fonts._packaged() if "CJK" not in font.family]
    monkeypatch.setattr(fonts, "_packaged", lambda: kept)
    monkeypatch.setattr(fonts, "_on_the_machine", list)
    fonts.font_for.cache_clear()
    yield
    fonts.font_for.cache_clear()


def test_the_policy_and_the_largest_changes_with_their_reasons(make_system, people):
    town = town_of(make_system, people)
    explain(people.admin, town, "Playgrounds", "The swings were replaced")
    explain(people.admin, town, "Repairs", "Potholes")
    plan = submit_plan(access_to(people.admin, town.pk), plan=solved(people.admin, town))
    explain(people.admin, town, "Playgrounds", "An afterthought")
    text = printed(people.viewer, plan)
    assert "at most 920,000.00 EUR to share out" in text
    assert "Each line gets at least 85% of what it asks for." in text
    assert "Each line in Library gets at least 100%" in text
    assert (
        "Change % Parks › Playgrounds · Grants 120,000.00 100,000.00 90,000.00 90.0% −30,000.00 −25.0% "
        "The swings were replaced"
    ) in text.partition("The largest changes")[2]
    for kind in ("pdf", "xlsx"):
        for own in (
            printed(people.physics_head, plan, kind),
            printed(people.admin, plan, kind, branch=element(town, "Parks").pk),
        ):
            assert "Each line in Parks gets at least 85%" in own and "swings" in own
            assert [word for word in ("Library", "Potholes", "920", "afterthought") if word in own] == []


def test_without_last_year_the_changes_are_from_the_requests(make_system, people):
    text = printed(people.admin, solved(people.admin, town_of(make_system, people, references=[])))
    assert "Funded Staff (Parks) · General 400,000.00 360,000.00 −40,000.00 90.0%" in text


@pytest.mark.parametrize("name", ["公園緑地課", "教育局", "어린이", "การศึกษา", "תרבות", "الطرق", "≥5"])
def test_a_name_prints_in_the_title_chart_table_and_heading(make_system, people, name):
    plan = solved(people.admin, town_of(make_system, people, name=name, dimensions=named(name)))
    text = printed(people.admin, plan)
    assert text.count(name) >= 5
    assert "no font" not in text


def drawn(text):
    return shaping.shaped(text, shaping.is_right_to_left(text), "")


@pytest.mark.parametrize(
    ("text", "left_to_right"),
    [
        ("אב 12 גד", "דג 12 בא"),
        ("Ask אב גד now", "Ask דג בא now"),
        ("אבג (ab)", ")ab( גבא"),
        ("Protect אב (ג) too", "Protect )ג( בא too"),
    ],
)
def test_right_to_left_runs_are_turned_and_their_brackets_mirrored(text, left_to_right):
    glyphs = drawn(text)
    assert "".join(glyph.text for glyph in glyphs) == left_to_right
    brackets = [glyph.number for glyph in glyphs if glyph.text in "()"]
    assert brackets in ([], [glyph.number for glyph in drawn("()")])


def test_arabic_letters_join():
    # Alone, first, in the middle and last, the letter ain has four shapes.
    assert len({glyph.number for glyph in (*drawn("ع"), *drawn("ععع"))}) == 4


@pytest.mark.parametrize("text", ["道路の補修が必要です。" * 9, "น้ำที่ปรึกษา" * 12, "كلمة " * 40, "x" * 200])
def test_long_text_is_broken_between_letters_and_loses_none(text):
    with typesetting.typesetting(text):
        lines = typesetting.lines_of(text.strip(), 9, 100)
        assert max(typesetting.width_of(line, 9) for line in lines) <= 100
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert [line for line in lines if line[0] == "。" or unicodedata.category(line[0]) == "Mn"] == []


def test_chinese_characters_take_the_form_of_their_language():
    samples = ("道路の補修", "도로 補修", "经费预算", "經費預算說")
    assert [fonts.font_for("骨", fonts.region_of(text)).family[-2:] for text in samples] == [
        "JP",
        "KR",
        "SC",
        "TC",
    ]


def test_without_a_font_the_code_prints_and_the_user_is_told(make_system, people, only_usual_fonts):
    dimensions = named("公園", "Roads 🚧")
    dimensions[0]["elements"].append({"code": "図書", "name": "図書"})
    cells = [*TOWN["cells"], ["図書", "General"]]
    town = town_of(make_system, people, dimensions=dimensions, cells=cells)
    plan = solved(people.admin, town)
    text = printed(people.admin, plan)
    assert "Parks 500,000.00" in text and "Roads [?] (Roads) 300,000.00" in text and "[?] no. 10" in text
    pages = (f"/plans/{plan.pk}/", f"/systems/{town.pk}/exchange/")
    for told in (text, *(signed_in(people.admin).get(page).content.decode() for page in pages)):
        assert "“cjk”" in told and "U+1F6A7" in told
    assert "no font" not in signed_in(people.chemistry_head).get(pages[0]).content.decode()


def test_a_font_on_the_machine_is_found_and_a_broken_one_passed_over(tmp_path, monkeypatch):
    (tmp_path / "broken.ttf").write_bytes(b"not a font")
    (tmp_path / "gone.otf").symlink_to(tmp_path / "nowhere")
    (tmp_path / "thai.ttf").symlink_to(fonts.packaged_path("fontpkg_noto_sans_thai"))
    monkeypatch.setattr(fonts, "FOLDERS", [str(tmp_path), str(tmp_path / "absent")])
    assert [font.has("ก") for font in fonts._on_the_machine.__wrapped__()] == [True]
