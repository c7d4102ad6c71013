import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge.base.errors import InputError
from edge.records.sheet import read_sheet


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_appended_row_is_in_the_lists_own_dialect(tmp_path, encoding):
    path = tmp_path / "list.csv"
    path.write_bytes("My drives\r\nLabel;File name;Notes;Subject\r\nawake;a.edf;;Zoë\r\n".encode(encoding))
    row = read_sheet(path).encode_row({"path": "b;c.edf", "subject": "José", "label": "drowsy"})
    path.write_bytes(path.read_bytes() + row)
    assert path.read_bytes().decode(encoding).endswith('Zoë\r\ndrowsy;"b;c.edf";;José\r\n')
    assert read_sheet(path).rows == (
        (3, ("awake", "a.edf", "", "Zoë")),
        (4, ("drowsy", "b;c.edf", "", "José")),
    )


def test_an_open_quote_does_not_swallow_the_rows_below(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text('path,subject,label\na.edf,anna,"awake\nb.edf,ben,drowsy\n')
    with pytest.raises(InputError, match="line 2: a quote is never closed"):
        read_sheet(path)


@given(st.text("=+-@'\",;| a1", min_size=1, max_size=8).map(str.strip))
@example("=1+1")
@example("'=1+1")
@example("a;=1+1")
def test_what_is_written_stays_text_in_a_spreadsheet_and_reads_back(tmp_path_factory, subject):
    path = tmp_path_factory.getbasetemp() / "formulas.csv"
    path.write_text("path,subject,label\n")
    row = read_sheet(path).encode_row({"path": "a.edf", "subject": subject, "label": "awake"})
    path.write_bytes(path.read_bytes() + row)
    assert read_sheet(path).rows == ((2, ("a.edf", subject, "awake")),)
    assert not re.search(r'[,;|][ "]*[-=+@]', row.decode()) or re.fullmatch(r"-1+(,1+)?", subject)
