import pytest

from hjframe.files import read_text
from hjframe_geometry import HJError

TEXT = 'name = "Léman"\ncells = 40\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, newline, tmp_path):
    (path := tmp_path / "case").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


def test_another_code_page_can_be_named(tmp_path):
    (path := tmp_path / "case").write_bytes("Байкал".encode("cp1251"))
    assert read_text(path, encoding="cp1251") == "Байкал"


@pytest.mark.parametrize("word", ["é", "−1", "wind (°)", "\u00a0", "表"])
def test_a_little_utf_8_among_numbers_is_never_taken_for_another_code_page(word, tmp_path):
    (path := tmp_path / "table").write_text(text := "0,1\n" * 60_000 + f"(0.5, {word}),\n", "utf-8")
    assert read_text(path) == text


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"\x89PNG\x00\x00\x01\x02\x03\x04\x05\x06", {}, "not a text file"),
        (TEXT.encode("utf-16")[:-1], {}, "not a text file in (?i:utf-16)"),
        (b"x" * 2000, {"max_bytes": 1000}, "2 kB, over the limit of 1 kB"),
        (b"x", {"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_what_cannot_be_read_is_refused(data, options, message, tmp_path):
    (path := tmp_path / "case").write_bytes(data)
    with pytest.raises(HJError, match=message):
        read_text(path, **options)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(HJError, match="Cannot read"):
            read_text(path)
