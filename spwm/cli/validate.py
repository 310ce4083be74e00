"""``spwm validate``"""

from pathlib import Path
from typing import Any

from spwm.api.validate import validate
from spwm.cli.flags import Json, Out, case_flags
from spwm.cli.running import Jobs, Scheduler, StudyFile, finish


@case_flags()
def command(
    flags: dict[str, Any],
    study: StudyFile = None,
    out: Out = Path("spwm-report"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Optimise the pattern, simulate the bridge in ngspice, compare it with the model, and write a report.

    Case flags alone run one case. With neither them nor a study file, the built-in study runs. A study that was
    stopped resumes when the same command is given again.
    """
    finish(validate(study, out=out, jobs=jobs, scheduler=scheduler, progress=True, **flags), True, out, json)
