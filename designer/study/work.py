"""Doing one task. Its outcome is the JSON document that the folder keeps."""

import warnings
from dataclasses import replace
from typing import Any

from designer.design.record import plain
from designer.output import answer
from designer.study.options import in_study_terms
from designer.study.tasks import Task, sole_name
from designer.support.errors import DesignerWarning, InputError, NoDesignError

Outcome = dict[str, Any]

OK, NO_FIT, PENDING = "ok", "no fit", "pending"


def perform(task: Task) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DesignerWarning)
        found = _recommend(task) if task.run == "recommend" else _one_answer(task)
    said = dict.fromkeys(str(w.message) for w in caught if w.category is DesignerWarning)
    status = NO_FIT if "reason" in found else OK
    return plain({"status": status, "warnings": list(said), **found})


def _recommend(task: Task) -> Outcome:
    from designer.search.recommend import recommend

    search = task.search
    if search.storage:
        # A stored study serves one request, so each point has its own.
        search = replace(search, study=f"{(search.study or 'designer')[:150]}-{task.key}")
    result = recommend(task.request, **vars(search))
    found = result.to_dict()
    found["design"] = found.pop("best")
    if result.best is None:
        changes = " or ".join(map(answer.change_text, result.suggestions))
        opening = "" if result.search.exhaustive else "None was found, though not all were tried."
        sentences = [opening, *result.obstacles, changes and f"A design fits with {changes}."]
        found["reason"] = in_study_terms(" ".join(filter(None, sentences)) or "No design fits.")
    return found


def _one_answer(task: Task) -> Outcome:
    try:
        if task.run == "region":
            from designer.region import region

            return {"region": region(task.request, task.rates).to_dict()}
        scheme = sole_name(task.request)
        if task.run == "unlimited":
            from designer.study.unlimited import unlimited

            return {"design": unlimited(scheme, task.request, task.params)}
        from designer.search.evaluate import evaluate

        design = evaluate(scheme, task.request, task.params, loss=task.run == "evaluate")
        return {"design": design.to_dict()}
    # The options were checked before. What is left is a scheme that does not suit this point.
    except (NoDesignError, InputError) as error:
        return {"reason": in_study_terms(error)}
