import pytest

from edge.base.errors import InputError
from train.datasets.listing import read_listing

CLEAN = """path,subject,label,start_s,end_s,kss
day 1/a.edf,Zoë,awake,0,90.5,3
day 1/a.edf,Zoë,drowsy,90.5,1200.25,7.5
b.edf,ben,awake,,,4
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")


@pytest.fixture
def listed(tmp_path):
    (tmp_path / "day 1").mkdir()
    for name in ("day 1/a.edf", "b.edf"):
        (tmp_path / name).touch()

    def read(text, encoding="utf-8", **keywords):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return read_listing(tmp_path / "list.csv", **keywords)

    return read


FORMS = {
    "clean": CLEAN,
    "European": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "title and empty rows": "Drives, spring\n\n" + CLEAN.replace("\n", "\n,,,,,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "header's spelling": CLEAN.replace(
        "path,subject,label,start_s,end_s,kss", "File,SUBJECT,Label,Start (s),End,KSS"
    ),
    "letter case": CLEAN.replace("Zoë,drowsy", "ZOË,drowsy").replace("ben,awake", "ben,Awake"),
    "Windows paths": CLEAN.replace("day 1/a.edf", ".\\Day 1\\A.EDF"),
    "another machine's paths": CLEAN.replace("day 1/", "C:\\Users\\zoe\\day 1\\"),
    "no final line ending": CLEAN[:-1],
    "a remark": CLEAN + "# c.edf,cy,awake\n",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_as_the_clean_one(listed, tmp_path, form, encoding):
    assert [(r.path, r.subject, r.label, r.start_s, r.end_s) for r in listed(FORMS[form], encoding)] == [
        (tmp_path / "day 1/a.edf", "Zoë", "awake", 0, 90.5),
        (tmp_path / "day 1/a.edf", "Zoë", "drowsy", 90.5, 1200.25),
        (tmp_path / "b.edf", "ben", "awake", None, None),
    ]
    assert [row.label for row in listed(FORMS[form], encoding, label_column="kss")] == ["3", "7.5", "4"]


def test_rows_with_no_label_are_left_out_aloud(listed, caplog):
    assert [row.line for row in listed(CLEAN.replace(",7.5", ","), label_column="KSS")] == [2, 4]
    assert "want of a kss: line 3" in caplog.text


def test_a_files_options_need_stand_only_once(listed):
    rows = listed(
        "path,subject,label,start_s,end_s,rate_hz,unit\nb.edf,b,awake,0,9,,mV\nb.edf,b,drowsy,9,,100,\n"
    )
    assert [(row.rate_hz, row.unit, row.board) for row in rows] == [(100, "mV", None)] * 2


REFUSED = {
    "line 4: the recording bb.edf does not exist; did you mean 'b.edf'": CLEAN.replace("b.edf", "bb.edf"),
    "lines 2 and 3 cover the same part": CLEAN.replace("drowsy,90.5", "drowsy,80"),
    "lines 4 and 5 cover the same part": CLEAN + "./b.edf,cy,drowsy,,,8\n",
    "no 'subject' column": CLEAN.replace("subject", "who"),
    "two 'label' columns": CLEAN.replace("kss", "Label"),
    "times go in start_s and end_s": CLEAN.replace("end_s", "end_ms"),
    "no header line": CLEAN.partition("\n")[2],
    "no row with a label": "path,subject,label\n",
    "line 4: its subject is empty": CLEAN.replace("ben", ""),
    "is not after start_s": CLEAN.replace("1200.25", "12"),
    "end_s is '20:00'": CLEAN.replace("1200.25", "20:00"),
    "'1.200' is ambiguous": EUROPEAN.replace("1200,25", "1.200"),
    "more cells than the header": CLEAN.replace("90.5", "90,5"),
    "cut short after 'awake'": CLEAN[:-5],
    "cut short after 'awa'": "path,subject,label\nday 1/a.edf,zoe,awake\nb.edf,ben,awa",
    "another rate_hz": CLEAN.replace("kss", "rate_hz"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(listed, cause):
    with pytest.raises(InputError, match=cause):
        listed(REFUSED[cause])


def test_a_path_in_another_code_page_is_explained(listed):
    with pytest.raises(InputError, match="save the list as UTF-8"):
        listed(CLEAN.replace("Zoë", "Zoe").replace("b.edf", "день.edf"), "cp1251")


def test_a_guessed_code_page_is_said(listed, caplog):
    listed(CLEAN)
    assert not caplog.text
    listed(CLEAN, "cp1252")
    assert "if 'Zoë' looks wrong" in caplog.text
