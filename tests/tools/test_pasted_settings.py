"""Settings are read as their program would read them, and nothing else of them is kept."""

import json
import random
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import designer
from designer import InputError, Request
from designer.plugins import registry
from designer.scheme import Traffic
from designer.support.secrets import without_secrets

CASES = tomllib.loads(Path(__file__).with_name("settings.toml").read_text())["case"]
CAUSES = {"kcptun": "--setting-file", "srt": "50 ms in OBS", "gstreamer": "this is the receiver"}
STREAM = "--bitrate 8M --payload 1100 --loss 5%"
SECRET = "hunter2hunter2"


@pytest.mark.thorough
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['tool']}: {case['text'][:30]}")
def test_a_pasted_setting_means_what_it_does_to_its_program(cli, case):
    stream = "--payload 882 --loss 5%" if case["tool"] == "roc" else STREAM
    arguments = f"evaluate {case['tool']} {stream} {case.get('options', '')} --no-loss --json"
    outcome = cli(arguments, "--setting", case["text"])
    if "refuse" in case:
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
        assert CAUSES[case["tool"]] in outcome.err
    else:
        assert case["params"].items() <= outcome.json["params"].items()
        assert case.get("setting", "") in outcome.json["setting"]


def read(tool, text):
    return registry.find(tool).reading(text, Traffic(payload=1000, frame=10)).text


@pytest.mark.parametrize(
    ("tool", "text", "kept"),
    [
        (
            "udpspeeder",
            "services:\n  a:\n    command:\n      - -s\n      - -f5:3\n    ports:\n      - 1:1",
            "-f 5:3",
        ),
        ("udpspeeder", 'command: ["-c", "-f", "1:3,5:3", "--mode", "1"]', "-f 1:3,5:3 --mode 1"),
        ("udpspeeder", "- '-f'\n- '5:3'", "-f 5:3"),
        (
            "udpspeeder",
            "[Service]\nExecStart=/usr/bin/speederv2 -s \\\n  -f5:3\nRestart=always",
            "-f 5:3",
        ),
        ("udpspeeder", "sh -c 'speederv2 -f5:3 -k -f1:1' | tail -f log", "-f 5:3"),
        ("udpspeeder", "docker run --name udpspeeder -it x/udpspeeder:1 -f5:3", "-f 5:3"),
        (
            "udpspeeder",
            "nohup ./speederv2_amd64 -s -f5:3 \u2013mode 1 > log 2>&1 &",
            "-f 5:3 --mode 1",
        ),
        ("udpspeeder", "C:\\bin\\speederv2.exe -c ^\n -f5:3", "-f 5:3"),
        (
            "udpspeeder",
            "config a 'x'\n option enabled 0\n option fec 1:1\nconfig a 'y'\n option fec 5:3",
            "-f 5:3",
        ),
        (
            "kcptun",
            '"datashard": 5,\n"parityshard": 2,\n"nocomp": false',
            "--datashard 5 --parityshard 2",
        ),
        (
            "kcptun",
            '{"plugin": {"datashard": 1}, "datashard": 5, "nocomp": true}',
            "--datashard 5 --nocomp",
        ),
        ("kcptun", "kcptun-client -ds 5 -ps=2 --key -ds", "--datashard 5 --parityshard 2"),
        ("wfb-ng", "[mavlink]\nfec_k = 1  # k\nfec_n = 2", "-k 1 -n 2"),
        ("wfb-ng", "[a]\nstreams = [{'k': 1},\n  {'fec_k': 2}]\n[video]\nfec_k = 4", "-k 4"),
        ("wfb-ng", "fec_k=4, fec_n=6", "-k 4 -n 6"),
        (
            "udpspeeder",
            '[Service]\nExecStart=/bin/speederv2 -c $OPTS\nEnvironment="OPTS=-f10:6 --mode 1"',
            "-f 10:6 --mode 1",
        ),
        ("udpspeeder", 'F=5:3\nARGS="-f${F}"\nspeederv2 $ARGS --mode 1', "-f 5:3 --mode 1"),
        ("srt", 'URL="srt://h:1?latency=5000"\nffmpeg -i a "$URL"', "srt://HOST:PORT?latency=5"),
        (
            "srt",
            "ffmpeg -i a -c copy -c:0 copy -latency 400000 srt://h:1",
            "srt://HOST:PORT?latency=400",
        ),
        ("srt", "gst-launch-1.0 a ! srtsink uri=srt://:1", "srt://HOST:PORT?latency=125"),
        ("srt", "a ! srtsink uri=srt://:1?maxbw=0", "srt://HOST:PORT?maxbw=0&latency=125"),
        (
            "kcptun",
            'ss-server --plugin-opts "key=a;datashard=5;nocomp" --plugin kcptun-server',
            "--datashard 5 --nocomp",
        ),
        ("kcptun", '{"plugin": "kcptun", "plugin_opts": "key=a;datashard=5"}', "--datashard 5"),
        (
            "sunshine",
            "# fec_percentage = 50\nresolutions = [\n  1x1,\n]\nfec_percentage = 30",
            "fec_percentage = 30",
        ),
        ("sunshine", "sunshine fec_percentage=30", "fec_percentage = 30"),
        (
            "srt",
            "ffmpeg -i udp://h:1?pkt_size=188 -f mpegts srt://h:2?latency=80000&mode=caller",
            "srt://HOST:PORT?latency=80",
        ),
        (
            "srt",
            "gst-launch-1.0 rtspsrc latency=0 ! srtsink uri=srt://h:1 latency=300",
            "srt://HOST:PORT?latency=300",
        ),
        ("srt", "fec,cols:10,rows:5", "srt://HOST:PORT?packetfilter=fec,cols:10,rows:5"),
        (
            "gstreamer",
            "videobox rows=9 ! rtpst2022-1-fecenc columns=5 rows=4",
            "rtpst2022-1-fecenc columns=5 rows=4",
        ),
        (
            "ffmpeg",
            "ffmpeg -i a -f rtp_mpegts -fec prompeg=l=8:d=4 rtp://h:1",
            "-f rtp_mpegts -fec prompeg=l=8:d=4",
        ),
    ],
)
def test_only_what_belongs_to_the_program_is_read(tool, text, kept):
    assert read(tool, text) == kept
    assert read(tool, kept) == kept


@pytest.mark.parametrize(
    ("tool", "text", "words"),
    [
        ("udpspeeder", "speederv2 -s -f5:3\nspeederv2 -c -f2:4", "two commands"),
        ("udpspeeder", "tail -f speeder.log", "no setting that udpspeeder knows"),
        ("wfb-ng", "[mavlink]\nfec_k = 1\n[tunnel]\nfec_k = 2", "'mavlink' and 'tunnel'"),
        ("wfb-ng", "fec_k = 8\nfec_k = 4", "fec_k twice"),
        ("sunshine", "fec_percentge = 30", "Did you mean fec_percentage"),
        ("sunshine", "FEC_PERCENTAGE = 30", "Did you mean fec_percentage"),
        ("sunshine", "fec_k = 8", "no setting that sunshine knows"),
        ("kcptun", '{"datashard": 5', "not valid JSON"),
        ("srt", "srt://a:1?latency=100 srt://b:1?latency=200", "two commands or addresses"),
        ("srt", "srt://a:1?latency=2s", "whole number"),
        ("srt", "srt://a:1?transtype=file", "only transtype=live"),
        ("ffmpeg", "ffmpeg -i a -f mpegts -fec prompeg=l=8:d=4 udp://h:1", "only rtp://"),
        ("ffmpeg", "ffmpeg -i a -f rtp_mpegts rtp://h:1?fec=prompeg=l=8:d=4", "before the address"),
    ],
)
def test_an_unclear_text_is_refused_with_the_choice(tool, text, words):
    with pytest.raises(InputError, match=words):
        read(tool, text)


@pytest.mark.parametrize("content", ["", "encoder = nvenc\r\n" * 400])
def test_a_file_that_leaves_fec_at_its_default_says_so(cli, tmp_path, content):
    (file := tmp_path / "sunshine.conf").write_text(content, encoding="utf-8-sig")
    outcome = cli(f"evaluate sunshine {STREAM} --fps 60 --setting-file", file)
    assert "at their defaults: fec_percentage 20." in " ".join(outcome.out.split())


@pytest.mark.parametrize(
    ("tool", "text", "said", "unsaid"),
    [
        ("udpspeeder", "speederv2 -f5:3 $OPTS", "$VARIABLE", "No option"),
        ("udpspeeder", "A=-f1:1\nA=-f2:2\nspeederv2 $A", "$VARIABLE", "Read from"),
        ("kcptun", "docker run -e DATASHARD=5 x/kcptun server", "No option was read", "Read from"),
        ("srt", "srt://h:1?latency=5000", "round trips", "e+0"),
        ("srt", "srt://h:1?latency=400&packetfilter=fec,cols:10,rows:5", "keep it", "same code"),
        ("roc", "roc-recv --sess-latency=30ms", "--target-latency of 90ms", "is the least"),
    ],
)
def test_the_answer_says_what_holds_for_the_setting(cli, tool, text, said, unsaid):
    outcome = cli(f"evaluate {tool} --pps 200 --payload 160 --loss 3% --no-loss --setting", text)
    answer = " ".join(outcome.out.split())
    assert said in answer
    assert unsaid not in answer


def test_a_file_past_the_limit_is_refused(cli, tmp_path):
    (file := tmp_path / "big").write_text("#" * (2**20 + 1))
    assert "over the limit of 1 MiB" in cli("evaluate sunshine --setting-file", file).err


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("tool", "text"),
    [
        ("udpspeeder", f"speederv2 -k {SECRET} -f5:3 --mode 1"),
        ("udpspeeder", f"other -k {SECRET}"),
        ("kcptun", json.dumps({"key": SECRET, "datashard": 5})),
        ("kcptun", f'{{"key": "{SECRET}", "datashard": }}'),
        ("kcptun", json.dumps({"plugin_opts": f"key={SECRET};datashard=5"})),
        ("srt", f"srt://h:1?passphrase={SECRET}&latency=300"),
        ("srt", f"srt://h:1?latency=x&passphrase={SECRET}"),
        ("rist", f"rist://user:{SECRET}@h:1?secret={SECRET}&buffer=300"),
        ("wfb-ng", f"fec_k = x key = {SECRET}"),
    ],
)
def test_a_secret_reaches_no_file_and_no_message(cli, tmp_path, tool, text):
    outcome = cli(f"evaluate {tool} {STREAM} --setting", text, "--out", file := tmp_path / "d.json")
    study = tmp_path / "study.toml"
    study.write_text(
        f'run = "sizes"\ntool = "{tool}"\nbitrate = "8M"\nsetting = {json.dumps(text)}\n'
    )
    ran = cli("study", study, "--out", tmp_path / "results")
    written = [path.read_text() for path in tmp_path.rglob("*") if path.is_file() and path != study]
    assert file.exists() == (outcome.status == 0)
    assert len(written) > 1
    assert SECRET not in "".join([*written, outcome.out, outcome.err, ran.out, ran.err])
    assert SECRET not in without_secrets(text)


def test_evaluate_reports_the_setting_as_given_and_labels_its_own(cli, tmp_path):
    arguments = "evaluate udpspeeder --pps 10 --payload 200 --setting"
    outcome = cli(arguments, "-f20:10 --timeout 50", "--out", file := tmp_path / "d.json")
    given, _, suggestion = outcome.out.partition("Suggestion:")
    assert "-f 20:10 --timeout 50" in given
    assert "up to 50 ms of delay" in " ".join(given.split())
    assert "--timeout 0" in suggestion
    assert designer.load(file).setting == "-f 20:10 --timeout 50"
    file.write_text(file.read_text().replace("-f 20:10", "-f 20:9"))
    with pytest.raises(InputError, match="setting is"):
        designer.load(file)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tool", registry.tools())
def test_every_printed_setting_reads_back_to_the_same_design(tool, seed):
    draw = random.Random(f"{tool}{seed}")
    stream = {"pps": draw.choice([200, 300]), "payload": draw.choice([188, 564])}
    stream |= {"fps": 50} if tool == "sunshine" or draw.random() < 0.3 else {}
    stream |= {"jitter": draw.choice([None, "7ms"]), "latency": draw.choice(["150ms", "200ms"])}
    request = Request(loss=draw.choice(["1%", "3%"]), max_loss=5e-3, **stream)
    design = designer.recommend(replace(request, tool=tool), front=False).best
    pasted = replace(request, setting=design.setting, pacing=design.request["pacing"])
    again = designer.evaluate(tool, pasted, loss=False)
    assert (again.params, again.extra) == (design.params, design.extra)
