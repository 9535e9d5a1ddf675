"""The line between a running kernel and the rest of the program."""

from srcm_xr.engine.jit import Struct

NOTHING = -1


class Control(Struct):
    """Watches one call of `Simulator.run` from another thread, and can stop it."""

    finished: int = 0  # repeats that are complete
    time: float = 0.0  # reached in the current repeat
    stopping: int = 0
    blown_up: int = NOTHING  # the species that grew without bound

    def stop(self) -> None:
        """Make the kernel return within milliseconds, abandoning the repeat it is in."""
        self.stopping = 1
