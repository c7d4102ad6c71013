import os

import pytest

from edge.base import text
from edge.base.errors import InputError

WORDS = "name = 'Zoë'\nunit = 'µV'\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_ending_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "saved"
    path.write_bytes(WORDS.replace("\n", newline).encode(encoding))
    assert text.read_text(path) == WORDS


def test_legacy_bytes_among_utf8_spoil_nothing_else(tmp_path):
    path = tmp_path / "saved"
    path.write_bytes(WORDS.encode() + b"a" * 70_000 + WORDS.encode("cp1252"))
    assert text.read_text(path) == WORDS + "a" * 70_000 + WORDS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\0", "workbook"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (bytes(range(256)) * 9, "binary"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"a" * (text.MAX_SMALL_FILE_BYTES + 1), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_small_text_is_named(tmp_path, content, cause):
    (tmp_path / "saved").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        text.read_text(tmp_path / "saved")


def test_only_regular_files_are_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "a pipe"), (".", "a folder"), ("absent", "does not exist")):
        with pytest.raises(InputError, match=cause):
            text.read_text(tmp_path / name)


def test_thousands_marks_go_only_where_they_cannot_be_decimal_marks():
    assert {text.ungrouped(cell) for cell in ("1,200.5", "1.200,5", "1\xa0200,5", "1'200.5")} == {"1200.5"}
    assert [text.ungrouped(cell) for cell in ("1,200", "1.200.5")] == ["1,200", "1.200.5"]
