import http.client
import json
from urllib.parse import urlsplit

from technocat.pipeline import listening, stages
from technocat.studio.editor import PieceEditor


def ask(studio, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(studio.address).netloc, timeout=60)
    connection.request(
        "GET" if body is None else "POST", path, body, {k.replace("_", "-"): v for k, v in headers.items()}
    )
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace")


def test_guards(start_studio, rock_wav):
    studio = start_studio(rock_wav)
    assert studio.address.startswith("http://127.0.0.1:")
    assert ask(studio, "/api/state", Origin=studio.address.rstrip("/"))[0] == 200
    for headers in (
        {"Host": "other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ):
        assert ask(studio, "/api/state", **headers)[0] == 403
    for path in ("/studio/static/../server.py", "/report/static/%2e%2e/page.py", "/api/download/..%2fpiece.json"):
        assert ask(studio, path)[0] == 404
    status, answer = ask(studio, "/api/target?name=a.wav", b"", Content_Length=str(2**31))
    assert (status, "over the limit of 500 MB" in answer) == (413, True)
    for action in (
        {"action": "change", "ensemble": "own.toml"},
        {"action": "change", "options": {"onsets": "x"}},
        {"action": "swap"},
        [],
    ):
        assert ask(studio, "/api/action", json.dumps(action))[0] == 400
    assert ask(studio, "/api/target?name=../../up.wav", rock_wav.read_bytes())[0] == 200
    assert [path.relative_to(studio.folder).as_posix() for path in studio.folder.rglob("up.wav")] == [
        "scores/up-studio/recording/up.wav"
    ]
    for query in ("method=tsne", "method=descriptors&x=centroid&y=flatness"):
        points = json.loads(ask(studio, f"/api/map?{query}")[1])
        assert (min(point["x"] for point in points), max(point["y"] for point in points)) == (0, 1)


def test_a_change_redoes_only_what_it_affects(rock_wav, monkeypatch, empty_cache):
    calls = []
    for module, function, name in ((listening, "overruling_cuts", "segment"), (stages, "quantize", "quantize")):
        real = getattr(module, function)
        monkeypatch.setattr(
            module, function, lambda *arguments, name=name, real=real: calls.append(name) or real(*arguments)
        )
    bench = PieceEditor(None, ())
    bench.open_target(rock_wav)
    bench.change({"density": 0.1})
    bench.change({"weights": {"centroid": 1}})
    bench.change({}, "solo-percussion")
    assert calls == ["segment", "quantize"]
    bench.change({"meter": "3/4"})
    assert calls == ["segment", "quantize", "quantize"]
    bench.change({"pickup": 1})
    after_one = bench.piece.pulse.first_bar_quarters
    bench.change({"pickup": 2})
    assert bench.piece.pulse.first_bar_quarters == after_one + 1
    bench.change({}, "drumkit")
    assert calls.count("segment") == 2
    bench.move_onset(3, None)
    onsets_s = [segment.onset_s for segment in bench.piece.segments]
    bench.change({}, "percussion")
    assert [segment.onset_s for segment in bench.piece.segments] == onsets_s
