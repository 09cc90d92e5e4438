import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure

VECTOR = "0.75\n0.25\n"


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_formats_give_the_same_bytes_each_time(cli, data, name, start):
    for output in (name, f"again-{name}"):
        cli("plot", data / "models" / "chan-two-queues.toml", "-o", output)
    assert Path(name).read_bytes().startswith(start)
    assert Path(name).read_bytes() == Path(f"again-{name}").read_bytes()


def test_text_stays_text(cli):
    Path("$\\x$.csv").write_text("state,probability\n$\\frac$,0.5\n<_b>\x1b\ufffe,0.25\n'=1,0.25\n")
    with matplotlib.rc_context({"text.usetex": True}):
        cli("plot", "$\\x$.csv", "-o", "a.svg")
    assert {"$\\x$.csv", "$\\frac$", "<_b>\\x1b\\ufffe", "=1"} <= set(svg_texts("a.svg"))


def test_characters_that_the_font_lacks_are_reported(cli):
    Path("pi").write_text(VECTOR)
    assert "boxes" in cli("plot", "pi", "--title", "\u5f85", "-o", "a.png")


def test_standard_input(run, tmp_path):
    assert run("plot", "-", "-o", "a.svg", stdin=b"-1 1\n2 -2\n").returncode == 0
    assert "2 states, 2 transitions; no NCD blocks" in svg_texts(tmp_path / "a.svg")
    done = run("plot", "-", "-o", "a.svg", stdin=b"0.5\nhalf\n0\n")
    assert done.returncode == 3 and "standard input, line 2" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("pi.svg -o pi.svg", 3, "also an input"),
        ("pi.svg -o a.jpg", 2, ".png, .svg or .pdf"),
        ("absent -o old.png", 3, "absent: No such file"),
        ("pi.svg log -o old.png", 2, "log is drawn as a convergence plot"),
        ("matrix matrix -o old.png", 2, "one file"),
        ("pi.svg --show pattern -o old.png", 2, "--show"),
        ("pi.svg --y residual -o old.png", 2, "logs and sweeps"),
        ("pi.svg --set n=1 -o old.png", 2, "is neither"),
        ("log --y speed -o old.png", 2, "residual, increment"),
        ("log --y omega -o old.png", 3, "no column omega"),
        ("sweep --y b -o old.png", 2, "Its measures are a"),
        ("sweep --x a -o old.png", 2, "does not vary a"),
        ("header -o old.png", 3, "no row"),
    ],
)
def test_refusals_lose_nothing(cli, tmp_path, arguments, status, words):
    files = {
        "pi.svg": VECTOR,
        "old.png": "older",
        "matrix": "0 1\n1 0\n",
        "header": "iteration,step,residual\n",
        "log": "iteration,step,residual\n1,sweep,0.1\n",
        "sweep": "n,states,iterations,error_estimate,a\n1,2,1,0,0.5\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    assert words in cli("plot", *arguments.split(), status=status)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_an_interrupted_drawing_leaves_the_older_picture(cli, tmp_path, monkeypatch):
    def half(_, stream, **__):
        stream.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(Figure, "savefig", half)
    Path("pi").write_text(VECTOR)
    Path("a.png").write_text("older")
    cli("plot", "pi", "-o", "a.png", status=130)
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == [VECTOR, "older"]


def test_without_matplotlib_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in cli("plot", "pi", "-o", "a.png", status=2)
