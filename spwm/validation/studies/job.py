"""One case as a worker sees it: everything that it needs goes in, and plain data comes out."""

import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import spwm
from spwm.case import Case
from spwm.errors import SimulatorMissing, SpwmError
from spwm.result import Result, Traces
from spwm.validation.studies import case_files, user_limits

if TYPE_CHECKING:
    from spwm.validation.workflow import Sources

Environment = dict[str, str]


@dataclass(frozen=True)
class Job:
    """``orders`` are the harmonics that the user's limits need. Without ``traces``, only the figures come back."""

    case: Case
    sources: "Sources"
    simulate: bool
    orders: tuple[int, ...] = ()
    traces: bool = True

    def key(self, environment: Environment) -> str:
        """A digest of everything that can affect the outcome."""
        case = [self.case.to_dict(), sorted(self.case.model_fields_set)]
        return _digest([case, self.sources.digest(), self.simulate, self.orders, self.traces, environment])

    @property
    def needs_ngspice(self) -> bool:
        return self.simulate or self.case.has_device


@dataclass(frozen=True)
class Outcome:
    """A finished case: its entry in ``results.json``, the harmonics that limits are set on, and its files."""

    key: str
    saved: dict[str, Any]
    spectrum: user_limits.Spectrum
    files: dict[str, bytes]

    @classmethod
    def of(cls, result: Result, key: str | None = None, orders: tuple[int, ...] = (), traces: bool = True) -> "Outcome":
        saved = result.to_dict()
        kept = result.traces if traces else Traces(deck=result.traces.deck if result.verdict == "error" else None)
        return cls(key or _digest(saved), saved, user_limits.spectrum(result, orders), case_files.render(kept))


def home(name: str | None, key: str) -> str:
    """A case's folder in a report. The key in it keeps one run's files from replacing another's."""
    return f"cases/{slug(name or '')}-{key[:10]}"


def slug(name: str) -> str:
    """A short name that is safe in a path, an anchor and a link."""
    plain = unicodedata.normalize("NFKD", name.replace("µ", "u").replace("Ω", "ohm")).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:60].strip("-") or "case"


@cache
def environment(with_ngspice: bool) -> Environment:
    """What this process computes with. The source's digest tells an edited checkout from its release."""
    from spwm.validation.versions import versions

    return versions(with_ngspice) | {"source": source_digest()}


@cache
def source_digest() -> str:
    root, digest = Path(spwm.__file__).parent, hashlib.sha256()
    for path in sorted(root.rglob("*")):
        name = path.relative_to(root)
        if path.is_file() and path.suffix in (".py", ".toml", ".lib") and name.parts[0] not in ("cli", "report"):
            digest.update(name.as_posix().encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def work(job: Job) -> Outcome:
    """Run a case. Whatever goes wrong with it is its own ``error``; only a missing simulator stops a study."""
    from spwm.validation.workflow import optimize_case, validate_case

    key = job.key(environment(job.needs_ngspice))
    try:
        result = (validate_case if job.simulate else optimize_case)(job.case, job.sources)
        outcome = Outcome.of(result, key, job.orders, job.traces)
        Result.from_dict(outcome.saved)  # a figure that is not finite would not load again
        return outcome
    except SimulatorMissing:
        raise
    except SpwmError as error:
        return failure(job, str(error), getattr(error, "deck", None))
    except Exception as error:
        return failure(job, f"unexpected {type(error).__name__}: {error}")


def failure(job: Job, message: str, deck: str | None = None) -> Outcome:
    name = job.case.name or "case"
    return Outcome.of(Result(name=name, inputs=job.case, verdict="error", message=message, traces=Traces(deck=deck)))


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
