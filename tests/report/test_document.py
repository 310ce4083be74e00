import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from spwm.errors import InputError
from spwm.files import Folder
from spwm.report.document import Bullets, Cell, Code, Heading, Image, Paragraph, Table, write_document

MARKUP = [*"\\`*_{}[]()<>#+-=.!|~$&;:\"' \n\tα1a", "---", "```", "<b>", "&amp;", "1.", "![a](b)"]


def parsed(folder):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse((folder / "report.md").read_text("utf-8"))


def everywhere(text):
    table = Table([text, "x"], [[text, Cell(text)]], text)
    return [Heading(text), Paragraph(text), Paragraph(text, "note"), Bullets([text]), table]


@given(st.lists(st.sampled_from(MARKUP), min_size=1, max_size=8).map("".join).filter(str.strip))
@example("---")
@example("-")
@example("+")
@example("1.")
@example("1) a")
@example("a_b _c_ __d__ e\\|f")
def test_markdown_keeps_text_as_text(tmp_path_factory, text):
    """By a CommonMark parser: any text gives the same structure as a plain word does, and is read back unchanged."""
    folder = tmp_path_factory.mktemp("markdown")
    write_document(Folder(folder), "word", everywhere("word"))
    structure = [token.type for token in parsed(folder)]
    write_document(Folder(folder), text, everywhere(text))
    tokens = parsed(folder)
    assert [token.type for token in tokens] == structure
    read = {tuple((part.type, part.content) for part in token.children) for token in tokens if token.children}
    assert read == {(("text", " ".join(text.split())),), (("text", "x"),)}


def test_code_cannot_close_its_fence(tmp_path):
    write_document(Folder(tmp_path), "t", [Code("a\n```\n# b")])
    assert [token.content for token in parsed(tmp_path) if token.type == "fence"] == ["a\n```\n# b\n"]


def test_old_figures_go_and_other_files_stay(tmp_path):
    write_document(Folder(tmp_path), "t", [Image("old", b"1", "")])
    (tmp_path / "figures" / "mine.png").write_bytes(b"mine")
    write_document(Folder(tmp_path), "t", [Image("new", b"2", "")])
    assert sorted(path.name for path in (tmp_path / "figures").iterdir()) == ["mine.png", "new.png"]
    with pytest.raises(InputError, match=r"mine\.png"):
        write_document(Folder(tmp_path), "t", [Image("mine", b"3", "")])
    assert (tmp_path / "figures" / "mine.png").read_bytes() == b"mine"
