"""Opening an Optuna study, in memory or in a database, without ever showing a password."""

import hashlib
import json
import random
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import optuna

from designer.problem.options import flag
from designer.problem.resolved import Problem
from designer.search.options import Options
from designer.support.errors import InputError

STUDY_VERSION = 1
_OPEN_ATTEMPTS = 6
_EXAMPLES = "Write sqlite:///FILE.db or postgresql://USER@HOST/DATABASE."
_PASSWORDS = (r"^(?:[^:/]*:/+)?[^:@]*:(?!/)(.*)@", r"(?i)(?:password|passwd|pwd)=([^&;\s]*)")


class StorageError(InputError):
    """The database failed, which is no plugin's fault."""


def redacted(text: str, url: str) -> str:
    """`text` without the URL's password, even in pieces: a parser may have cut it at an @."""
    secrets = [found for pattern in _PASSWORDS for found in re.findall(pattern, url)]
    forms = {form for secret in secrets for form in (secret, unquote(secret))}
    pieces = {piece for form in forms for piece in re.split(r"[@:/?#]", form)}
    for secret in sorted(filter(None, forms | pieces), key=len, reverse=True):
        whole_word = len(secret) < 4  # or a password of "a" would wreck the sentence
        text = re.sub(rf"\b{re.escape(secret)}\b" if whole_word else re.escape(secret), "***", text)
    return text


@contextmanager
def quietly() -> Iterator[None]:
    """Optuna logs a line for every trial."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


@contextmanager
def database_errors(url: str | None) -> Iterator[None]:
    if url is None:
        yield
        return
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise _refusal(url, error, "Check the database, then run again to resume.") from None


def open_storage(url: str | None) -> optuna.storages.BaseStorage:
    if url is None:
        return optuna.storages.InMemoryStorage()
    if not re.match(r"(sqlite:///.|(postgres|postgresql|mysql)(\+\w+)?://)", url):
        raise InputError(
            f"--storage {redacted(url, url)[:80]!r} is not a database URL. {_EXAMPLES}"
        )
    # SQLAlchemy's default driver for PostgreSQL differs between its versions.
    full = re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)
    waits = {"timeout": 60} if url.startswith("sqlite") else {"connect_timeout": 10}
    attempt = 0
    while True:
        try:
            return optuna.storages.RDBStorage(full, engine_kwargs={"connect_args": waits})
        except ImportError as error:
            raise _refusal(url, error, "For PostgreSQL: pip install 'psycopg[binary]'.") from None
        except Exception as error:
            # Workers that start together race to create the tables; the losers try again.
            attempt += 1
            if attempt == _OPEN_ATTEMPTS or not _may_be_a_race(error):
                raise _refusal(url, error, "Check the URL and the database.") from None
            time.sleep(random.uniform(0.05, 0.5))


def _may_be_a_race(error: BaseException) -> bool:
    """Whether the database was reached, and then a statement or Optuna's check of it failed."""
    from sqlalchemy.exc import StatementError

    causes = error, error.__cause__
    statements = [cause.statement for cause in causes if isinstance(cause, StatementError)]
    return any(statements) or isinstance(error, AssertionError)


def open_study(problem: Problem, options: Options) -> optuna.Study:
    """The study of this `problem`, new or stored. Without a name it has a hash of the request."""
    facts = problem.fingerprint()
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
    study = optuna.create_study(
        storage=open_storage(options.storage),
        study_name=options.study or f"designer-{digest[:12]}",
        direction="maximize" if problem.objective == "rate" else "minimize",
        sampler=optuna.samplers.RandomSampler(0),  # each trial sets its own; this is quick to make
        load_if_exists=True,
    )
    _check_study(study, facts)
    return study


def _check_study(study: optuna.Study, facts: Mapping[str, Any]) -> None:
    """Write the request into a new study; refuse one that was made for another."""
    stored = study.user_attrs.get("designer")
    if stored is None and not study.get_trials(deepcopy=False):
        study.set_user_attr("designer", {"version": STUDY_VERSION, "request": dict(facts)})
    stored = study.user_attrs.get("designer")
    fix = "Choose another --study."
    if not isinstance(stored, dict) or not isinstance(stored.get("request"), dict):
        raise InputError(f"the study '{study.study_name}' was not made by designer. {fix}")
    if stored.get("version") != STUDY_VERSION:
        raise InputError(f"the study '{study.study_name}' is from a newer designer. Upgrade it.")
    differences = [
        f"{flag(name)} was {_shown(stored['request'].get(name))} "
        f"and is now {_shown(facts.get(name))}"
        for name in {**facts, **stored["request"]}
        if stored["request"].get(name) != facts.get(name)
    ]
    if differences:
        raise InputError(
            f"the study '{study.study_name}' is for another request: "
            f"{'; '.join(differences)}. {fix}"
        )


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "not set" if value is None else str(value)


def _refusal(url: str, error: BaseException, fix: str) -> StorageError:
    cause = getattr(error.__cause__ or error, "orig", None) or error.__cause__ or error
    first_line = (str(cause).splitlines() or [type(cause).__name__])[0].rstrip(".")
    return StorageError(redacted(f"cannot use --storage {url}: {first_line}.", url) + f" {fix}")
