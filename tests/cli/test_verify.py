import json

import pytest

from symfilt.cli.main import run

GOOD = "version = 1\n[[claim]]\nid = 1.10\nclaim = 'sin²(ω) + cos²(ω) = 1'\n"


@pytest.fixture
def verify(tmp_path, capsys):
    def check(content, *options):
        path = tmp_path / "claims.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run(["verify", str(path), *options]), *capsys.readouterr()

    return check


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_read_the_same_however_they_are_saved(verify, encoding):
    status, out, _ = verify(GOOD.replace("\n", "\r\n").encode(encoding), "--to", "json")
    assert status == 0
    assert [(c["id"], c["status"]) for c in json.loads(out)["claims"]] == [("1.10", "proved")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD + "asume = 'x > 0'", "did you mean assume?"),
        (GOOD + r'assume = "\beta > 0"', "backspace"),
        (GOOD + r'assume = "\alpha > 0"', "single quotes"),
        (GOOD.replace("version = 1", "version = 2"), "version 1"),
        pytest.param(GOOD + "#" * 5_000_000, "5 MB", id="large"),
    ],
)
def test_a_bad_file_names_the_cause(verify, content, message):
    status, _, err = verify(content)
    assert status == 2
    assert message in err


def test_one_bad_claim_does_not_stop_the_others(verify):
    status, out, _ = verify("[[claim]]\nid = 'bad'\nclaim = 'x +'\n" + GOOD[12:], "--to", "json")
    assert status == 2
    assert [c["status"] for c in json.loads(out)["claims"]] == ["error", "proved"]


@pytest.mark.parametrize(
    ("claim", "status"), [("pi = 3.1416", 0), ("pi = 3.1415", 1), ("pi I = 3.1416 I", 0)]
)
def test_digits_mean_correct_rounding(claim, status):
    assert run(["verify", "--claim", claim, "--digits", "5"]) == status


def test_markdown_keeps_notes_as_text(verify):
    _, out, _ = verify(GOOD + "note = '<b>a|b</b>'", "--to", "markdown")
    assert r"&lt;b&gt;a\|b&lt;/b&gt;" in out


def test_a_saved_table_has_no_colour_codes(verify, tmp_path):
    verify(GOOD, "-o", str(tmp_path / "report.txt"))
    assert (tmp_path / "report.txt").read_text(encoding="utf-8").startswith("1.10  proved  ")
