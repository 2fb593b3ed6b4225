import pytest

from technocat.errors import FormatError
from technocat.files.labels import read_times_s


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.500000\t0.500000\tdébut\n\\\t100.0\t900.0\n61.25\t62\t\n",
        "0,500000\t0,500000\ta\r\n61,250000\t61,250000\tb\r\n",
        "TIME,LABEL\n0.5,New Point\n61.25,1.2\n",
        "sep=;\nZeit;Name\n0,5;a\n;\n61,25;b",
        '"0,5","a"\r"61,25","b"\r',
        "61,25\n0,5\n",
        "# beats\n0:00.5 1\n1:01.25 2\n",
    ],
)
def test_label_files(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert read_times_s(tmp_path / "a.txt") == [0.5, 61.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.0\nsoon\n", "line 2: 'soon'"),
        ("-1\n2\n", "line 1"),
        ("NaN\n2\n", "line 1"),
        ("#REF!\n2\n", "line 1"),
        ("time\n", "no times"),
        ("0,5,1\n", "commas mark both"),
    ],
)
def test_unclear_files_are_refused(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(FormatError, match=message):
        read_times_s(tmp_path / "a.txt")
