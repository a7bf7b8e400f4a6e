"""The first step: run the points that the folder lacks, and keep each as soon as it is done."""

import contextlib
from collections import Counter
from collections.abc import Callable, Mapping

from designer.study.folder import POINTS, Folder
from designer.study.options import in_study_terms
from designer.study.pool import performed
from designer.study.study import Study, described
from designer.study.work import Outcome
from designer.support.errors import DesignerError, warn


def stored(study: Study, folder: Folder) -> dict[str, Outcome]:
    """The outcomes that the folder has already, by task key."""
    keys = dict.fromkeys(point.task.key for point in study.points)
    outcomes = {key: outcome for key in keys if (outcome := folder.load(key))}
    if any(outcome.get("designer") != folder.version for outcome in outcomes.values()):
        warn(f"some points are from another version of designer. Delete {POINTS}/ to redo them.")
    return outcomes


def collect(
    study: Study,
    folder: Folder,
    known: Mapping[str, Outcome],
    jobs: int,
    progress: Callable[[int], None],
) -> dict[str, Outcome]:
    """`known` and all the other outcomes. `progress` is told how many points are done."""
    points = {point.task.key: point for point in study.points}
    sharing = Counter(point.task.key for point in study.points)
    outcomes, done = dict(known), sum(sharing[key] for key in known)
    progress(done)
    tasks = [point.task for key, point in points.items() if key not in known]
    with contextlib.chdir(study.home), contextlib.closing(performed(tasks, jobs)) as finished:
        for task, outcome in finished:
            if isinstance(outcome, DesignerError):
                at = described(points[task.key].values, ["case", *study.swept])
                text = in_study_terms(outcome) if isinstance(outcome, ValueError) else outcome
                raise DesignerError(f"at {at or 'the only point'}: {text}")
            outcomes[task.key] = folder.save(task.key, outcome)
            done += sharing[task.key]
            progress(done)
    return outcomes
