import resource
import subprocess
import sys
import tempfile

import pytest

HOPELESS = ["-1", "nan", "inf", "1e999", "9" * 40, "", " ", "x", "1,,2"]
WHOLE = "T hops N survive-burst max-bytes payload overhead max-field field seed trials jobs"
OTHERS = "loss burst max-loss min-rate timeout objective sampler scheme channel trace storage"
NEVER_ZERO = "hops max-bytes payload max-field field trials jobs burst max-loss min-rate timeout"


def assert_refused(outcome, *words):
    assert (outcome.status, outcome.out) == (2, ""), outcome
    assert outcome.err.startswith("error: ")
    assert outcome.err.count("\n") == 1
    assert all(word in outcome.err for word in words), outcome.err


@pytest.mark.thorough
@pytest.mark.parametrize("name", [*WHOLE.split(), *OTHERS.split(), "latency", "interval"])
def test_hopeless_values(cli, name):
    base = {"T": "", "latency": "--interval 10ms", "interval": "--latency 1s"}.get(name, "--T 5")
    values = HOPELESS + ["0"] * (name in NEVER_ZERO.split()) + ["1.5"] * (name in WHOLE.split())
    for value in values:
        assert_refused(cli(f"recommend {base} --{name}", value))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("recommend", "--T --latency"),
        ("recommend --latency 150ms", "--interval"),
        ("recommend --latency 150 --interval 10ms", "150ms"),
        ("recommend --latency 1s --interval 0ms", "--interval"),
        ("recommend --T 5 --interval 1e399s", "--interval"),
        ("recommend --latency 1s --interval 1us", "500"),
        ("recommend --latency 30ms --interval 10ms --propagation 40ms", "--propagation"),
        ("recommend --T 5 --latency 50ms --interval 10ms", "--T --latency"),
        ("recommend --T 5 --propagation 10ms", "--T --propagation"),
        ("recommend --T 501", "500"),
        ("recommend --T 5 --loss 5", "5% 0.05"),
        ("recommend --T 5 --loss 101%", "--loss"),
        ("recommend --T 5 --loss 1%,2% --hops 3", "--loss --hops"),
        ("recommend --T 5 --loss 1%,2% --N 1,1,1", "--loss --N"),
        ("recommend --T 5 --burst 2,2,2 --survive-burst 1,1", "--burst --survive-burst"),
        ("recommend --T 5 --channel iid:1% --hops 2", "--channel --hops"),
        ("recommend --T 5 --loss 1% --trace x", "--loss --trace"),
        ("recommend --T 5 --burst 2 --channel iid:1%", "--burst --channel"),
        ("recommend --T 5 --trace x --channel iid:1%", "--trace --channel"),
        ("recommend --T 5 --loss 90% --burst 2", "--burst 9"),
        ("recommend --T 5 --channel ge:0,0", "p r"),
        ("recommend --T 5 --channel ge:1%", "ge:p,r"),
        ("recommend --T 5 --field 12", "power"),
        ("recommend --T 5 --field 256 --max-field 16", "--field --max-field"),
        ("recommend --T 5 --payload 300 --max-bytes 200", "--payload --max-bytes"),
        ("recommend --T 5 --overhead 200 --max-bytes 200", "--overhead --max-bytes"),
        ("recommend --T 5 --study a", "--storage"),
        ("recommend --T 5 --scheme ladr", "ladder"),
        ("recommend --T 5 --out a --report a", "two outputs"),
        ("recommend --T 5 --out no/such/folder/a.json", "folder"),
        ("recommend --T 5 --out .", "file"),
        ("recommend --T 5 --max-byte 3", "--max-bytes"),
        ("recommend --T 5 --N " + ",".join("0" * 17), "16"),
        ("evaluate subset --T 6 --N 2,3 -p j=2", "j=2 N1"),
        ("evaluate subset --T 6 --N 2,3 -p j=-1", "j=-1"),
        ("evaluate subset --T 6 --N 2,3 -p j", "NAME=VALUE"),
        ("evaluate subset --T 6 --N 2,3 -p j=0 -p j=1", "twice"),
        ("evaluate subset --T 6 --N 2,3 -p k=1", "'k' j"),
        ("evaluate subset --T 6 --N 1,1,1", "2 hops"),
        ("evaluate subset --T 6 --N 2,3 --no-loss --max-loss 1%", "--no-loss"),
        ("evaluate ladder --T 6 --N 2,3 -p k=0", "k=0"),
        ("evaluate message-wise --T 6 --N 1,1 -p split=4,4", "split=4,4"),
        ("evaluate message-wise --T 6 --N 1,1 -p split=2,2,2", "split=2,2,2"),
        ("evaluate staggered --T 6 --N 1,1 -p relay=no", "forward decode"),
        ("region --T 7 --N 3,2", "three"),
        ("region --T 7 --N 3,2,4 --rates 0.1", "--rates"),
        ("region --T 7 --N 3,2,4 --plot a.gif", ".png"),
        ("verify no-such.json", "no-such.json"),
        ("simulate a.json --messages 0", "--messages"),
        ("--plugin no-such.py schemes", "no-such.py"),
    ],
)
def test_the_message_names_the_cause(cli, arguments, words):
    assert_refused(cli(arguments), *words.split())


def test_control_characters_do_not_reach_the_terminal(cli):
    outcome = cli("recommend --T 5 --trace", "\x1b[2J[bold]a\nb")
    assert_refused(outcome, "[bold]a")
    assert "\x1b" not in outcome.err


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "status", "rate"),
    [
        ("--T 0 --loss 0", 0, 1),
        ("--T 0 --N 0,0", 0, 1),
        ("--T 6 --loss 0", 0, 1),
        ("--T 6 --loss 0 --burst 2 --objective loss", 0, 1),
        ("--T 3 --loss 0,100% --objective loss", 0, 1),
        ("--T 0", 1, None),
        ("--T 6 --loss 0,100%", 1, None),
        ("--T 6 --max-bytes 1", 1, None),
    ],
)
def test_extreme_requests_end_cleanly(cli, arguments, status, rate):
    assert cli(f"recommend {arguments}").status == status
    best = cli(f"recommend --json {arguments}").json["best"]
    assert (best and best["effective_rate"]) == rate


def run_process(arguments, **options):
    command = [sys.executable, "-m", "designer", *arguments.split()]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=60, **options)


@pytest.mark.thorough
@pytest.mark.parametrize("arguments", ["schemes", "schemes --json", "--help"])
def test_a_closed_pipe_is_no_error(arguments):
    with subprocess.Popen(["true"], stdin=subprocess.PIPE) as reader:
        reader.wait()
        done = run_process(arguments, stdout=reader.stdin)
    assert done.stderr == ""


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_on_stdout():
    with open("/dev/full", "w") as full:
        done = run_process("schemes", stdout=full)
    assert done.returncode == 2
    assert done.stderr == "error: cannot write the output: No space left on device.\n"


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
@pytest.mark.parametrize(
    "arguments",
    [
        "recommend --T 1000000000",
        "recommend --T 5 --hops 1000000000",
        "recommend --T 5 --max-bytes 1e12",
        "evaluate ladder --T 6 --N 2,3 -p k=2000000000",
        "verify /dev/zero",
    ],
)
def test_input_past_a_limit_is_refused_under_a_cap(arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    with tempfile.TemporaryFile() as out:
        done = run_process(arguments, stdout=out, preexec_fn=cap)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
