"""Running a study's tasks, in this process or in several."""

from collections.abc import Generator, Sequence
from functools import partial

from designer.plugins import registry
from designer.study.tasks import Task
from designer.study.work import Outcome, perform
from designer.support.errors import DesignerError
from designer.support.processes import WorkerDied, in_workers

Finished = tuple[Task, Outcome | DesignerError]


def performed(tasks: Sequence[Task], jobs: int) -> Generator[Finished, None, None]:
    """Each task with its outcome, as it finishes. Closing the generator ends the processes."""
    if min(jobs, len(tasks)) <= 1:
        yield from ((task, _attempt(task)) for task in tasks)
        return
    prepare = partial(registry.load_plugins, registry.plugin_files())
    with in_workers(_attempt, tasks, jobs, prepare) as answers:
        for task, answer in answers:
            if isinstance(answer, WorkerDied):
                yield task, DesignerError("its process died. Try again with --jobs 1.")
            else:
                yield task, answer


def _attempt(task: Task) -> Outcome | DesignerError:
    try:
        return perform(task)
    except DesignerError as error:
        return error
