"""What one point asks for, checked, and named by a hash of all that decides its answer."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from designer.plugins import registry
from designer.problem.path import stated_hops
from designer.problem.request import TWO_SOURCE_OPTIONS, Request, with_setting_read
from designer.problem.resolved import resolve
from designer.scheme import Tuned
from designer.scheme.space import parse_params
from designer.search.options import Options
from designer.study.options import HOP_KEYS, PARAMS, REQUEST_KEYS, SEARCH_KEYS
from designer.support.errors import InputError

_ONE_SCHEME = ("evaluate", "sizes", "unlimited")
_DECIDING_SEARCH_KEYS = ("sampler", "trials", "timeout")


@dataclass(frozen=True)
class Task:
    key: str
    run: str
    request: Request
    params: Mapping[str, Any]
    search: Options
    rates: tuple[float, ...] | None


def _plugin_identity(entry: registry.Entry) -> str | None:
    """What tells this scheme from another of its name, whose stored points must not be reused."""
    if entry.file:
        return hashlib.sha256(Path(entry.file).read_bytes()).hexdigest()
    return entry.origin if entry.replaces_built_in() else None


class Planner:
    """Makes tasks. It reads each trace and plugin file once, however many points use it."""

    def __init__(self) -> None:
        self._identity = cache(_channel_identity)
        self._plugins = {
            name: _plugin_identity(entry) for name, entry in registry.entries().items()
        }
        # A release that adds schemes must still find the points of the one before. So a key holds
        # the user's schemes, and only those built-in ones that stored keys already hold.
        self._unnamed = [
            name
            for name, entry in registry.entries().items()
            if not entry.built_in or getattr(entry.scheme, "_in_study_keys", False)
        ]

    def task(self, values: Mapping[str, Any]) -> Task:
        run, rates = values.get("run", "recommend"), values.get("rates")
        request = Request(**{k: v for k, v in _hops_joined(values).items() if k in REQUEST_KEYS})
        request = with_setting_read(request)
        search = {key: values[key] for key in SEARCH_KEYS if key in values}
        params = {k.removeprefix(PARAMS): v for k, v in values.items() if k.startswith(PARAMS)}
        if search and run != "recommend":
            raise InputError(f'{next(iter(search))} is only for run = "recommend". Leave it out.')
        if params and run not in _ONE_SCHEME:
            raise InputError('params are for one scheme. Give run = "evaluate" and a scheme.')
        if rates and (run != "region" or len(rates) != 2 or min(rates) == 0):
            raise InputError('rates takes two rates above 0, and is only for run = "region".')
        if run in _ONE_SCHEME:
            params = _checked_params(run, request, params)
        options = Options.parse(**vars(Options()) | search)
        given = request.given()
        named = given.get("scheme") or given.get("tool")
        facts = self._region_facts(request) if run == "region" else self._facts(request, run)
        facts |= {name: getattr(options, name) for name in _DECIDING_SEARCH_KEYS} | {
            "run": run,
            "params": params,
            "rates": rates,
            "pacing": given.get("pacing", "either") if "fps" in given else None,
            # Without a stated limit, `evaluate` lets a code have its smallest packet.
            "stretch": run != "recommend" and "max_bytes" not in given,
            "plugins": {name: self._plugins[name] for name in named or self._unnamed},
        }
        # Unset options stay out, so that a version with more of them finds its old results.
        text = json.dumps({k: v for k, v in facts.items() if v is not None}, sort_keys=True)
        key = hashlib.sha256(text.encode()).hexdigest()[:24]
        return Task(key, run, request, params, options, rates)

    def _facts(self, request: Request, run: str = "recommend") -> dict[str, Any]:
        given = request.given()
        only = registry.find(sole_name(request)) if run in _ONE_SCHEME else None
        specs = given.get("channel") or [f"trace:{path}" for path in given.get("trace", ())]
        if not specs:
            return resolve(request, only).fingerprint()
        stated_hops(given)
        stand_in = replace(request, trace=None, channel=["iid:0"] * len(specs))
        return resolve(stand_in, only).fingerprint() | {"channel": list(map(self._identity, specs))}

    def _region_facts(self, request: Request) -> dict[str, Any]:
        given = request.given()
        if extra := [name for name in given if name not in TWO_SOURCE_OPTIONS]:
            raise InputError(f"{extra[0]} has no meaning for two sources. Leave it out.")
        if len(given.get("N", ())) != 3:
            raise InputError("N takes three values here: source 1, source 2 and the shared link.")
        return self._facts(request)


def sole_name(request: Request) -> str:
    """The scheme or tool of a point that works on one."""
    given = request.given()
    return str((given.get("scheme") or given["tool"])[0])


def _hops_joined(values: Mapping[str, Any]) -> dict[str, Any]:
    """N1 and N2 become N, and so on."""
    by_hop: dict[str, dict[int, Any]] = {}
    for key in filter(HOP_KEYS.__contains__, values):
        name, hop = HOP_KEYS[key]
        if name in values:
            raise InputError(f"{name} and {key} contradict each other. Give only one.")
        by_hop.setdefault(name, {})[hop] = values[key]
    joined = dict(values)
    for name, given in by_hop.items():
        # A list of one would serve every hop, which N1 alone does not say.
        hops = range(1, max(values.get("hops", 2), *given) + 1)
        if missing := [hop for hop in hops if hop not in given]:
            raise InputError(f"{name}{missing[0]} is missing. Give one value for each hop.")
        joined[name] = [given[hop] for hop in hops]
    return joined


def _checked_params(run: str, request: Request, params: Mapping[str, Any]) -> dict[str, Any]:
    given = request.given()
    if len(given.get("scheme") or given.get("tool", ())) != 1:
        raise InputError(f'run = "{run}" works on one scheme. Name one, or sweep over several.')
    if run != "evaluate" and ("max_loss" in given or given.get("objective") == "loss"):
        raise InputError(f'run = "{run}" measures no loss, so it cannot limit or seek it.')
    scheme = registry.find(sole_name(request))
    if run == "unlimited":
        if "N" not in given:
            raise InputError('run = "unlimited" needs a guarantee. Give N.')
        for tuned in scheme.parameters:
            if isinstance(tuned, Tuned) and tuned.name not in params:
                raise InputError(
                    f"{scheme.name} tunes {tuned.name} to a packet size. Give params.{tuned.name}."
                )
    return parse_params(scheme, params)


def _channel_identity(spec: str) -> str:
    kind, _, name = spec.partition(":")
    if kind.strip().lower() == "trace":
        for path in (name, name.partition("#")[0]):
            if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
                raise InputError("a study reads a trace many times. Name a plain file.")
    return str(resolve(Request(T=0, channel=spec)).fingerprint()["channel"][0])
