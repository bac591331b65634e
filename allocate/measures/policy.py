"""When and how a figure is simulated."""

from dataclasses import dataclass
from numbers import Integral

from allocate.diagnostics import Diagnostic
from allocate.errors import StudyError
from allocate.parallel import Progress, check_options


@dataclass(frozen=True)
class Policy:
    simulate: bool | None = None
    """None: where no formula serves. False: never. True: also Ao and the cost drivers."""
    seed: int | None = None
    histories: int | None = None
    """Of each run, or if `simulate`, of the life in service. By default as precision needs."""
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    obstacle: str | None = None
    """Why this design cannot be simulated, where its caller knows that it cannot."""

    def checked(self) -> "Policy":
        """Bad arguments are refused whether or not anything comes to be simulated."""
        if self.simulate not in (None, True, False):
            raise StudyError(f"simulate is {self.simulate!r}, but must be true or false.")
        check_count("seed", self.seed)
        check_count("histories", self.histories, least=1)
        check_options(self.workers, self.scheduler)
        return self


def check_count(name: str, count: object, least: int = 0) -> None:
    is_whole = isinstance(count, Integral) and not isinstance(count, bool)
    if count is not None and not (is_whole and int(str(count)) >= least):
        raise StudyError(f"{name} is {count!r}, but must be a whole number, {least} or more.")


def idle_seed() -> Diagnostic:
    return Diagnostic(
        "unused-seed", "The seed has no effect: no figure here is drawn or simulated."
    )
