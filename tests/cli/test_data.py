import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import mcq
from mcq.cli import main
from mcq.errors import InputError

GOOD = b"sasdate,A\ntransform,1\n3/1/1999,1\n6/1/1999,2\n"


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
