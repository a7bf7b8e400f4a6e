import collections
import dataclasses
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
import uuid
import warnings
from contextlib import closing
from pathlib import Path
from wsgiref.util import setup_testing_defaults

import optuna
import pytest
from optuna.trial import TrialState

import designer
from brute_force import listed_schemes
from designer import InputError, Request
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import Parameter
from designer.search import effort
from designer.search.options import Control, Options
from designer.search.optuna import trials as trial_log
from designer.search.optuna.storage import redacted
from designer.support.errors import DesignerWarning
from designer_schemes.forward import Forward

OPTIONS = {"T": 9, "max_bytes": 200, "scheme": listed_schemes()}
REQUEST = Request(**OPTIONS)
# Each measurement dawdles, so that processes overlap and can be killed in the middle of one.
SLOW_WORKER = """
import json, pathlib, sys, time
import designer
from designer.search.optuna import trials as trial_log

url, study, gate, options = sys.argv[1:]
measure = trial_log.measure
trial_log.measure = lambda *given, **named: (measure(*given, **named), time.sleep(0.15))[0]
designer.recommend(designer.Request(T=3, scheme="subset", max_loss=0.1))
print("ready", flush=True)
while not pathlib.Path(gate).exists():
    time.sleep(0.01)
request = designer.Request(**json.loads(options))
result = designer.recommend(request, storage=url, study=study)
print(json.dumps(result.to_dict()))
"""


@pytest.fixture(scope="module")
def alone():
    return designer.recommend(REQUEST).to_dict()


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path / 'trials.db'}"


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, sqlite):
    if request.param == "sqlite":
        return sqlite
    if "DESIGNER_TEST_POSTGRES" not in os.environ:
        pytest.skip("set DESIGNER_TEST_POSTGRES to the URL of a PostgreSQL database")
    return os.environ["DESIGNER_TEST_POSTGRES"]


def start_workers(count, url, study, folder):
    command = [
        sys.executable,
        "-c",
        SLOW_WORKER,
        url,
        study,
        str(folder / "gate"),
        json.dumps(OPTIONS),
    ]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(count)]
    assert [worker.stdout.readline() for worker in workers] == ["ready\n"] * count
    (folder / "gate").touch()
    return workers


def trials_of(url, study, state=TrialState.COMPLETE):
    url = url.replace("postgresql://", "postgresql+psycopg://")
    return optuna.load_study(study_name=study, storage=url).get_trials(states=[state])


@pytest.mark.thorough
def test_two_workers_share_the_trials_and_repeat_none(url, alone, tmp_path):
    study = uuid.uuid4().hex
    workers = start_workers(2, url, study, tmp_path)
    for worker in workers:
        result = json.loads(worker.communicate(timeout=120)[0])
        assert result["alternatives"] == alone["alternatives"]
        assert result["search"]["optimal"]
    done = trials_of(url, study)
    assert len({json.dumps(trial.params, sort_keys=True) for trial in done}) == len(done)
    shares = collections.Counter(trial.user_attrs["worker"]["pid"] for trial in done)
    assert set(shares) == {worker.pid for worker in workers}


def test_of_two_trials_that_want_one_measurement_the_earlier_has_it(sqlite, monkeypatch):
    problem, options = resolve(REQUEST), Options(storage=sqlite, study="race")
    log = trial_log.TrialLog(problem, options, Control())
    study = optuna.load_study(study_name="race", storage=sqlite)
    earlier, later = study.ask(), study.ask()
    # The earlier trial is slow to write its key.
    monkeypatch.setattr(trial_log.time, "sleep", lambda _: earlier.set_user_attr("key", "one"))
    assert not log.reserve(later, "one")
    assert log.reserve(later, "another")


@pytest.mark.thorough
def test_a_measurement_that_arrives_just_before_its_trial_is_not_repeated(sqlite, monkeypatch):
    has_room, turns = trial_log.TrialLog.has_room, iter(range(1))

    def overtaken(log, trials):
        if next(turns, None) is not None:
            designer.recommend(REQUEST, storage=sqlite, study="late", trials=1)
        return has_room(log, trials)

    monkeypatch.setattr(trial_log.TrialLog, "has_room", overtaken)
    designer.recommend(REQUEST, storage=sqlite, study="late")
    keys = [trial.user_attrs["key"] for trial in trials_of(sqlite, "late")]
    assert len(set(keys)) == len(keys)


@pytest.mark.thorough
def test_after_kill_9_a_rerun_keeps_every_finished_trial(sqlite, alone, tmp_path):
    designer.recommend(REQUEST, storage=sqlite, study="killed", trials=1)
    (worker,) = start_workers(1, sqlite, "killed", tmp_path)
    while len(trials_of(sqlite, "killed")) < 5:
        assert worker.poll() is None
        time.sleep(0.02)
    worker.send_signal(signal.SIGKILL)
    worker.communicate()
    before = trials_of(sqlite, "killed")
    assert len(before) < alone["search"]["trials"]
    assert designer.recommend(REQUEST, storage=sqlite, study="killed").to_dict() == alone
    assert trials_of(sqlite, "killed")[: len(before)] == before
    assert trials_of(sqlite, "killed", TrialState.RUNNING) == []


@pytest.mark.thorough
def test_the_trial_of_a_silent_machine_lapses(sqlite, alone, monkeypatch):
    designer.recommend(REQUEST, storage=sqlite, study="first")
    first = optuna.load_study(study_name="first", storage=sqlite)
    second = optuna.create_study(study_name="second", storage=sqlite, direction="maximize")
    second.set_user_attr("designer", first.user_attrs["designer"])
    trial = second.ask()
    trial.set_user_attr("key", first.trials[0].user_attrs["key"])
    trial.set_user_attr("worker", {"host": "elsewhere", "pid": 1, "run": "gone"})
    monkeypatch.setattr(trial_log, "_LEASE", 0.3)
    result = designer.recommend(REQUEST, storage=sqlite, study="second")
    assert result.to_dict()["best"] == alone["best"]
    assert second.trials[0].state == TrialState.FAIL


@pytest.mark.thorough
@pytest.mark.parametrize("sampler", ["auto", "tpe"])
@pytest.mark.parametrize("moment", ["measure", "set_user_attr", "suggest_int"])
def test_a_worker_that_was_paused_past_its_lease_carries_on(sqlite, sampler, moment, monkeypatch):
    request = Request(T=7, max_loss=0.01, scheme=["subset", "symbol-wise"])
    keywords = {"sampler": sampler, "trials": 8, "front": False}
    expected = designer.recommend(request, **keywords).best
    owner = trial_log if moment == "measure" else optuna.Trial
    carry_on, pauses = getattr(owner, moment), iter(range(2))

    def paused(*given, **named):
        """Meanwhile another worker has taken this one for dead."""
        if next(pauses, None) is not None:
            study = optuna.load_study(study_name="paused", storage=sqlite)
            for trial in study.get_trials(states=[TrialState.RUNNING]):
                study.tell(trial.number, state=TrialState.FAIL)
        return carry_on(*given, **named)

    monkeypatch.setattr(owner, moment, paused)
    monkeypatch.setattr(trial_log, "_RENEW_EVERY", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DesignerWarning)
        best = designer.recommend(request, storage=sqlite, study="paused", **keywords).best
    assert best.effective_rate == expected.effective_rate


@pytest.mark.parametrize(
    ("sampler", "owner", "method"),
    [("auto", optuna.Study, "ask"), ("tpe", optuna.Trial, "suggest_int")],
)
def test_a_failure_of_the_core_is_not_blamed_on_a_plugin(sampler, owner, method, monkeypatch):
    monkeypatch.setattr(owner, method, lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        designer.recommend(REQUEST, sampler=sampler)


def moody(words):
    class Moody(Forward):
        """Has a parameter whose values the tests change."""

        name = "moody"
        parameters = (Parameter("mood", "", words), Parameter("size", "", range(len(words))))

    return Moody


@pytest.mark.thorough
@pytest.mark.parametrize("sampler", ["auto", "tpe", "nsga2", "random"])
def test_a_study_survives_changes_of_the_schemes_and_of_their_ranges(sqlite, sampler, monkeypatch):
    request = Request(T=4, N=2, max_field=16)
    for turn, words in enumerate([(), ("calm", "wild", "odd"), ("wild", "new"), ()], 1):
        monkeypatch.setattr(registry, "_added", [])
        limit = None if sampler == "auto" else 6 * turn
        if words:
            designer.register(moody(words))
        with warnings.catch_warnings():
            warnings.simplefilter("error", DesignerWarning)
            result = designer.recommend(
                request, sampler=sampler, trials=limit, storage=sqlite, study="s", front=False
            )
        moods = {design.params.get("mood") for design in result.alternatives}
        assert moods - {None} <= set(words)
        if sampler == "auto":
            assert result.search.optimal
            assert len(moods) == 1 + bool(words)
    assert sampler == "random" or result.best.effective_rate == 3 / 5
    assert trials_of(sqlite, "s", TrialState.FAIL) == []


@pytest.mark.thorough
def test_a_sampler_resumes(sqlite):
    first = designer.recommend(REQUEST, sampler="tpe", trials=15, storage=sqlite)
    second = designer.recommend(REQUEST, sampler="tpe", trials=25, storage=sqlite)
    assert (first.search.trials, second.search.trials) == (15, 25)
    assert second.best.effective_rate >= first.best.effective_rate
    assert designer.recommend(REQUEST, storage=sqlite).search.optimal


@pytest.mark.thorough
def test_jobs_give_the_same_designs(alone):
    assert designer.recommend(REQUEST, jobs=2).to_dict()["alternatives"] == alone["alternatives"]


@pytest.mark.thorough
def test_a_study_for_another_request_is_refused_with_the_difference(sqlite):
    designer.recommend(REQUEST, storage=sqlite, study="mine", trials=1)
    respelled = dataclasses.replace(
        REQUEST, T=None, latency="90ms", interval="10ms", loss=[0.05, "8%"]
    )
    assert designer.recommend(respelled, storage=sqlite, study="mine", trials=1).best
    with pytest.raises(InputError, match="--max-bytes was 200 and is now 300"):
        designer.recommend(
            dataclasses.replace(REQUEST, max_bytes=300), storage=sqlite, study="mine"
        )


def test_a_strangers_study_is_left_alone(sqlite):
    optuna.create_study(storage=sqlite, study_name="theirs").optimize(lambda trial: 0, n_trials=1)
    with pytest.raises(InputError, match="not made by designer"):
        designer.recommend(REQUEST, storage=sqlite, study="theirs")


def test_a_version_1_study_opens_whole(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript(Path(__file__).with_name("study-v1.sql").read_text())
    url = f"sqlite:///{tmp_path / 'old.db'}"
    stored = trials_of(url, "frozen")
    request = Request(T=7, max_loss=0.01, scheme=["subset", "symbol-wise"])
    result = designer.recommend(request, storage=url, study="frozen")
    assert trials_of(url, "frozen") == stored
    assert result.search.optimal
    confirmed = stored[-1].user_attrs["result"]["measured"]
    assert confirmed in [vars(design.loss) for design in result.alternatives]


@pytest.mark.thorough
def test_optuna_dashboard_opens_the_study(sqlite):
    dashboard = pytest.importorskip("optuna_dashboard", reason="it comes with the dev extra")
    designer.recommend(REQUEST, storage=sqlite, study="shown")
    environ = {"PATH_INFO": "/api/studies/1"}
    setup_testing_defaults(environ)
    page = json.loads(b"".join(dashboard.wsgi(sqlite)(environ, lambda *_: None)))
    names = {param["name"] for trial in page["trials"] for param in trial["params"]}
    assert {"scheme", "T", "N1", "N2", "subset.j", "message-wise.split1"} <= names


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://bob:hunter2@127.0.0.1:1/db",
        "postgresql://bob:hunter2%40x@127.0.0.1:1/db",
        "postgresql://bob@127.0.0.1:1/db?password=hunter2",
        "postgresql://bob:hunter2@127.0.0.1:port/db",
        "postgresql+nodriver://bob:hunter2@127.0.0.1:1/db",
        "postgress://bob:hunter2@127.0.0.1:1/db",
        "bob:hunter2@127.0.0.1:1/db",
    ],
)
def test_a_password_is_never_shown(cli, url):
    outcome = cli("recommend --T 3 --storage", url)
    assert outcome.status == 2
    assert "hunter2" not in outcome.out + outcome.err
    assert outcome.err.count("\n") == 1


def test_the_tail_of_a_password_with_an_at_sign_is_hidden_too():
    url = "postgresql://bob:hun@ter2@localhost/db"
    assert redacted("no host named ter2@localhost", url) == "no host named ***@localhost"


def test_a_run_that_is_stopped_at_once_keeps_the_stored_leader(sqlite, monkeypatch):
    monkeypatch.setattr(effort, "SECONDS_TO_FINISH", 600)
    request = Request(T=7, max_loss=0.01, scheme=["recode", "forward"])
    first = designer.recommend(request, storage=sqlite, front=False)
    again = designer.recommend(request, storage=sqlite, front=False, stop=lambda: True)
    assert first.best.scheme == "recode"
    assert (again.best.params, again.search.stopped) == (first.best.params, "interrupted")
