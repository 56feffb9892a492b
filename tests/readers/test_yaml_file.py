"""The study file as editors save it."""

import pytest

from headrace import InputError
from headrace.study.yaml_file import read_yaml

STUDY = "plants:\n  Çınarcık Barajı:\n    zone: NO\n    mw: 1e3\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY, "utf-8"),
        (STUDY, "utf-8-sig"),
        (STUDY, "utf-16"),
        (STUDY, "cp1254"),
        (STUDY.replace("\n", "\r\n"), "utf-8"),
        (STUDY.replace("  ", "\t"), "utf-8"),
        (STUDY.replace("    ", "  \t"), "utf-8"),
        (STUDY.replace(": ", ":\t"), "utf-8"),
        (STUDY.replace(": ", ":\u00a0"), "utf-8"),
        (STUDY.replace("Ç", "C\u0327"), "utf-8"),
        (f"```yaml\n{STUDY}```\n", "utf-8"),
    ],
)
def test_every_way_to_save_it_gives_the_same_study(saved, text, encoding):
    study = read_yaml(saved(text.encode(encoding), "study.yaml"))
    assert study.data == {"plants": {"Çınarcık Barajı": {"zone": "NO", "mw": 1000}}}
    assert bool(study.notes) == (encoding == "cp1254")


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("三峡水库调度", "gbk"), ("Саяно-Шушенская ГЭС", "cp1251"), ("Génissiat", "cp1252")],
)
def test_a_guessed_code_page_shows_what_it_gave(saved, title, encoding):
    study = read_yaml(saved(f"kind: dispatch\ntitle: {title}\n".encode(encoding), "study.yaml"))
    assert study.data["title"] == title
    (note,) = study.notes
    assert note.level == "warning"
    assert f"`{title[:5]}" in note.text


def test_a_code_page_in_comments_alone_needs_no_warning(saved):
    assert not read_yaml(saved("kind: dispatch  # Çınarcık\n".encode("cp1254"))).notes


@pytest.mark.parametrize(
    "path", [r"data\new\table.csv", r'"data\new\table.csv"', r'"data\\new\\table.csv"']
)
def test_windows_path_keeps_its_folders(saved, path):
    file = read_yaml(saved(f"price: {{file: {path}}}\n")).data["price"]["file"]
    assert file.replace("\\", "/") == "data/new/table.csv"


def test_aliases_are_copies_and_own_keys_beat_merged_ones(saved):
    study = read_yaml(saved("a: &x {p: 1, q: [2]}\nb:\n  <<: *x\n  p: 3\n2015: *x\n"))
    assert study.data == {
        "a": {"p": 1, "q": [2]},
        "b": {"p": 3, "q": [2]},
        "2015": {"p": 1, "q": [2]},
    }
    assert study.data["a"]["q"] is not study.data["b"]["q"]
    assert study.line_of(("b", "Plant", "p")) == 4


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", r"line 3: `a` is given twice; the first is on line 1"),
        ("a:\n  b:\n    c: 1\n\td: 2\n", r"line 4: is indented with a tab"),
        ("a: [1, 2\nb: 3\n", r"line 2.*from line 1"),
        ("start: 2015-02-30\n", r"line 1: `2015-02-30` is not a valid date"),
        ("a: !!python/object/apply:print [1]\n", r"line 1: tags"),
        ("- 1\n", r"expected lines of `key: value`"),
        ("a: " + "[" * 1200 + "]" * 1200, r"limit of 50 levels"),
        ("a: &a [*a]\n", r"limit of 50 levels"),
        (LAUGHS, r"limit of 1,000,000 values"),
        ("#" * (2 << 20), r"limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_fault_is_named(saved, text, message):
    with pytest.raises(InputError, match=rf"study\.yaml.*{message}"):
        read_yaml(saved(text, "study.yaml"))
