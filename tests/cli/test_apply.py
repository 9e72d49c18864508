"""`symfilt apply`, against SciPy on the same samples."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

import symfilt as sf
from symfilt.cli.main import run

SOS = signal.butter(3, 1000, fs=8000, output="sos")
X = np.random.default_rng(0).uniform(-0.5, 0.5, (70_000, 2))


@pytest.fixture
def apply(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lp.json").write_text(sf.export(sf.iir(sf.butterworth(3), "lowpass", "fc", fs="fs"), "json"))
    return lambda line: (run(["apply", *line.split()]), "".join(capsys.readouterr()))


@pytest.mark.parametrize(
    ("name", "subtype", "step"),
    [
        ("a.wav", "PCM_16", 2**-15),
        ("a.flac", "PCM_24", 2**-23),
        ("a.wav", "PCM_U8", 2**-7),
        ("a.wav", "FLOAT", 1e-7),
    ],
)
@pytest.mark.parametrize("flag", ["", "--zero-phase"])
def test_a_sound_keeps_its_form_and_gets_scipys_samples(apply, name, subtype, step, flag):
    soundfile.write(name, X, 8000, subtype)
    status, said = apply(f"lp.json {name} -o out{name} --set fc=1k {flag}")
    assert (status, soundfile.info(f"out{name}").subtype) == (0, subtype)
    assert "2 channels at 8000 Hz; 0 samples clipped" in said
    expected = (signal.sosfiltfilt if flag else signal.sosfilt)(SOS, soundfile.read(name)[0], axis=0)
    assert abs(soundfile.read(f"out{name}")[0] - expected).max() <= 0.501 * step


def test_clipped_samples_are_counted_and_do_not_wrap(apply):
    soundfile.write("a.wav", np.array([20000, -20000, 100, -16384], np.int16), 8000)
    assert "2 samples clipped" in apply("2 a.wav -o b.wav")[1]
    assert soundfile.read("b.wav", dtype="int16")[0].tolist() == [32767, -32768, 200, -32768]


@pytest.mark.parametrize("flag", ["", "--zero-phase"])
def test_memory_does_not_grow_with_the_file(apply, flag):
    soundfile.write("a.wav", np.zeros(3_000_000, np.int16), 8000)
    apply(f"1/(2-1/z) a.wav -o b.wav {flag}")
    tracemalloc.start()
    status, _ = apply(f"1/(2-1/z) a.wav -o b.wav {flag}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (status, peak < 8_000_000) == (0, True)


@pytest.mark.parametrize(
    ("text", "expected", "encoding"),
    [
        ('time,v,note\n0,4,a\n1,2,"b,c"\n', 'time,v,note\n0,2.0,a\n1,3.0,"b,c"\n', "utf-8-sig"),
        (
            "Prüfung\r\n\r\nt (s);a;b\r\n0;1,5;2\r\n;;\r\n1;0,5;4\r\n",
            "Prüfung\r\n\r\nt (s);a;b\r\n0;0,75;1,0\r\n;;\r\n1;1,0;3,0\r\n",
            "cp1252",
        ),
        ('v,note,run_id\n4, "a", 7\n', 'v,note,run_id\n2.0, "a", 7\n', "ascii"),
        ("time,v\n1\t4\n", "time,v\n1\t2.0\n", "ascii"),
        ("time,v\ns,V\n1,2\n", "time,v\ns,V\n1,1.0\n", "ascii"),
        ("# t_ms v\n0 2\n1 2\n", "# t_ms v\n0 1.0\n1 2.0\n", "ascii"),
        ("Step,1e-3\n\nTIME,CH1\n0,2\n1,2\n", "Step,1e-3\n\nTIME,CH1\n0,1.0\n1,2.0\n", "ascii"),
        ("1\t2\n3\t4\n", "0.5\t1.0\n2.0\t3.0\n", "utf-16"),
        ("v\n1,5\n0,5\n", "v\n0,75\n1,0\n", "ascii"),
    ],
)
def test_columns_are_filtered_and_all_else_stays(apply, text, expected, encoding):
    Path("a.csv").write_bytes(text.encode(encoding))
    assert apply("(1+1/z)/2 a.csv -o b.csv")[0] == 0
    assert Path("b.csv").read_bytes() == expected.encode(encoding)


@pytest.mark.parametrize(
    ("head", "option", "kept", "warned"),
    [("Milliseconds", "", True, False), ("tick", "", False, True), ("tick", "--column x", True, False)],
)
def test_a_column_of_times_is_not_filtered_in_silence(apply, head, option, kept, warned):
    Path("a.csv").write_text(f"{head},x\n" + "".join(f"{10 * k},{(-1) ** k}\n" for k in range(20)))
    said = apply(f"(1+1/z)/2 a.csv -o b.csv {option}")[1]
    assert ("as a time does" in said) == warned
    assert float(Path("b.csv").read_text().split()[-1].split(",")[0]) == (190 if kept else 185)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("lp.json a.wav -o a.wav --set fc=1k", "overwrite the input"),
        ("lp.json a.wav -o b.wav --set fc=1k --set fs=48k", "for 48000 Hz, but a.wav is at 8000 Hz"),
        ("lp.json a.wav -o b.wav", "--set fc="),
        ("lp.json a.csv -o b.wav --set fc=1k", "--fs"),
        ("1/(1-2/z) a.wav -o b.wav", "overflows"),
        ("1 lp.json -o b.wav", "as sound"),
        ("1 a.csv -o b.csv", "line 3 has 'x'"),
        ("1 d.csv -o b.csv", "line 3 has 3 cells, where the others have 2"),
        ("1 f.csv -o b.csv", "line 2 has '2.25-'"),
        ("1 e.csv -o b.csv", "line 3 has 'lost'"),
        ("1 c.csv -o b.csv", "two columns, or one with decimal commas"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(apply, line, said):
    soundfile.write("a.wav", X, 8000)
    for name, text in {
        "a.csv": "1\n2\nx\n4\n",
        "d.csv": "time,v\n1,5.0\n2,1000,5.0\n3,6.0\n4,6.0\n",
        "f.csv": "u,v\n1.5,2.25-\n1,2\n1,2\n",
        "e.csv": "1.0,2\n1.0,2\nlost\nlost\n",
        "c.csv": "1,5\n2,5\n",
        "b.wav": "old",
        "b.csv": "old",
    }.items():
        Path(name).write_text(text)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, text = apply(line)
    assert (status, said in text) == (2, True), text
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("0,1,2\n2.0,4.0,6.0\n", "0,1,2\n1.0,2.0,3.0\n", "taken for a header"),
        (",0\n0,4.0\n1,2.0\n", ",0\n0,2.0\n1,3.0\n", "2 rows of 0\n"),
        ("0,1\n2.0,5.0\n", "0.0,0.5\n1.0,3.0\n", "taken for data"),
        ("x-axis,y-axis\n2.0,4\n", "x-axis,y-axis\n1.0,2.0\n", "rows of x-axis, y-axis\n"),
        ("x-axis,1\n2.0,4\n", "x-axis,1\n2.0,2.0\n", "rows of 1\n"),
        ("i,v\n1,0.0\n-1,0\n1,0\n", "i,v\n1,0.0\n-1,0.0\n1,0.0\n", "i is left as it is"),
        ("Fx,Mx\nN,N m\n2.0,4\n", "Fx,Mx\nN,N m\n1.0,2.0\n", "rows of Fx, Mx\n"),
        ("a log\n2.0,4\n", "a log\n1.0,2.0\n", "does not name each column"),
        ("".join(f"{2 * (k % 9)}.0,0\n" for k in range(18)), None, "column 1 rises as a time does"),
        ("year,month,x\n2010,1,4\n", "year,month,x\n2010,1,2.0\n", "rows of x\n"),
        ("# Labels:= u\tv\n2\t4\n", "# Labels:= u\tv\n1.0\t2.0\n", "rows of u, v\n"),
        (",".join("4" * 20) + "\n", ",".join(["2.0"] * 20) + "\n", "column 12 and 8 more\n"),
    ],
)
def test_a_header_is_told_from_data(apply, text, expected, said):
    Path("a.csv").write_text(text)
    assert said in apply("--b 0.5 0.5 --a 1 a.csv -o b.csv")[1]
    assert expected in (Path("b.csv").read_text(), None)


def test_tags_that_are_lost_are_pointed_out(apply):
    soundfile.write("a.wav", X[:100], 8000)
    whole = Path("a.wav").read_bytes() + b"id3 \x04\0\0\0ID3\x03"
    Path("a.wav").write_bytes(whole[:4] + (len(whole) - 8).to_bytes(4, "little") + whole[8:])
    assert "ID3 tags of a.wav are not kept" in apply("1 a.wav -o b.wav")[1]
