import argparse
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import mcq
from mcq.cli import main
from mcq.cli.reading import add_file_options, read_file
from mcq.errors import InputError

GOOD = b"sasdate,A\ntransform,1\n3/1/1999,1\n6/1/1999,2\n"
NFCI_PAGES = {
    "nfci": b"DATE,NFCI\n2020-01-03,-0.5\n2020-01-10,-0.6\n",
    "page": b"Moved\n<p>The NFCI, weekly</p>\n<p>has moved, sorry</p>\n<p>2020,1</p>\n",
    "json": b'{\n "error": "no series NFCI",\n "code": 400\n}\n',
    "neighbour": b"DATE,ANFCI\n2020-01-03,-0.5\n2020-01-10,-0.6\n",
    "blank": b"DATE,NFCI\n2020-01-03,.\n2020-01-10,.\n",
}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MCQ_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("MCQ_DATA", raising=False)


@pytest.fixture(scope="module")
def address():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("old/FRED-QD_2019m08.csv", b"another vintage")
        archive.writestr("old/FRED-QD_2019m09.csv", GOOD)
    pages = {"/zip": packed.getvalue(), "/html": b"<html>", "/other": b"a,b\n1,2\n3,4\n"}
    pages |= {f"/{name}": body for name, body in NFCI_PAGES.items()}
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path == "/stall":
                finished.wait(30)
                return
            body = pages.get(self.path, GOOD)
            self.send_response(404 if self.path == "/gone" else 200)
            self.send_header("Content-Length", str(len(body) + 9 * (self.path == "/short")))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        finished.set()
        server.shutdown()


def test_a_missing_file_says_where_to_get_it_and_where_to_put_it(tmp_path):
    with pytest.raises(InputError, match=r"mcq data fetch fred-qd.*stlouisfed") as error:
        mcq.data_file("fred-qd-2019-09.csv")
    assert str(tmp_path / "data" / "fred-qd-2019-09.csv") in str(error.value)


@pytest.mark.parametrize("page", ["zip", "plain"])
def test_a_fetched_file_is_listed_and_found(address, page, capsys):
    assert main(["data", "fetch", "fred-qd", "--url", address + page]) == 0
    assert mcq.data_file("fred-qd").read_bytes() == GOOD
    capsys.readouterr()
    assert main(["data", "list"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows if row[1:2] == ["present"]] == ["fred-qd"]


@pytest.mark.parametrize(
    ("page", "cause"),
    list(
        {
            "html": "web page",
            "other": "not this data",
            "short": "closed after",
            "gone": "404",
            "stall": "timed out",
        }.items()
    ),
)
def test_a_failed_fetch_changes_nothing(address, page, cause, tmp_path, capsys):
    (old := tmp_path / "fred-qd-2019-09.csv").write_text("old")
    options = [
        "--folder",
        str(tmp_path),
        "--force",
        "--timeout",
        "0.2" if page == "stall" else "20",
    ]
    assert main(["data", "fetch", "fred-qd", "--url", address + page, *options]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


@pytest.mark.parametrize("page", NFCI_PAGES)
def test_only_the_data_set_itself_replaces_a_file(address, page, tmp_path):
    (path := tmp_path / "nfci-fred-2023-02.csv").write_bytes(b"old")
    status = main(
        [
            "data",
            "fetch",
            "--force",
            "nfci-fred",
            "--url",
            address + page,
            "--folder",
            str(tmp_path),
        ]
    )
    assert (status, path.read_bytes()) == ((0, NFCI_PAGES[page]) if page == "nfci" else (2, b"old"))


def test_show_tells_what_was_understood_and_saves_it(tmp_path, capsys):
    (path := tmp_path / "long.csv").write_text(
        "A title\nid,date,value\n=a,2015,9\n=a,2015Q1,1\n=a,2015Q2,2 p\n=a,2015Q4,4\nb,2015Q2,5\n"
    )
    assert main(["data", "show", str(path)]) == 2
    assert "line 6: the quarterly dates have a gap" in capsys.readouterr().err
    assert (
        main(["data", "show", "--gaps", "keep", str(path), "--out", str(tmp_path / "o.csv")]) == 0
    )
    text = capsys.readouterr().out
    for fact in (
        "long",
        "2015Q1 to 2015Q4",
        "between 2015Q2 and 2015Q4",
        "--frequency annual",
        "A title",
        "flags: p",
    ):
        assert fact in text
    saved = "date,'=a,b\n2015-01-01,1.0,\n2015-04-01,2.0,5.0\n2015-10-01,4.0,\n"
    assert (tmp_path / "o.csv").read_text() == saved
    assert main(["data", "show", str(path), "--gaps", "keep", "--out", str(path)]) == 2


def test_commands_join_their_files_at_the_target_s_frequency(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gdp.csv").write_text("date,GDP\n2015Q1,10\n2015Q2,20\n")
    months = "".join(f"2015-0{k},{k},{'' if k % 3 else k}\n" for k in range(1, 7))
    (tmp_path / "sheet.csv").write_text("date,x,sparse\n" + months)
    add_file_options(parser := argparse.ArgumentParser())

    def read(words, target, **options):
        return read_file(parser.parse_args(words.split()), [target], **options)

    joined = read("gdp.csv sheet.csv --how sum", "gdp")
    assert joined.to_dict("list") == {"GDP": [10, 20], "x": [6, 15], "sparse": [3, 6]}
    assert "x from monthly to quarterly, by the sum" in capsys.readouterr().err
    assert read("sheet.csv", "sparse").to_dict("list") == {"sparse": [3, 6], "x": [2, 5]}
    assert list(read("sheet.csv", "x")) == ["x"] and "Left out sparse" in capsys.readouterr().err
    (tmp_path / "longer.csv").write_text("date,GDP\n2014Q3,1\n2014Q4,5\n2015Q1,10\n2015Q2,20\n")
    early = read("longer.csv sheet.csv --to 2015-05", "GDP", keep_months=True)
    assert early["GDP"].dropna().iloc[-1] == 10
