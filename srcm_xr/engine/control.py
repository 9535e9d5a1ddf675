"""The line between a running kernel and the rest of the program."""

from srcm_xr.engine.jit import Struct, inlined, routine

NOTHING = -1

# What can go wrong, and what the culprit then is.
IMPROPER_LAW = 0  # a reaction
IMPROPER_VALUE = 1  # an assignment, counted through all the interventions
IMPROPER_CONDITION = 2  # an intervention
ENDLESS_INTERVENTIONS = 3  # an intervention
OVERDRAWN = 4  # a species


class Control(Struct):
    """Watches `Simulator.run` from another thread, and can stop it."""

    finished: int = 0  # repeats that are complete
    time: float = 0.0  # reached in the current repeat
    stopping: int = 0
    blown_up: int = NOTHING  # the species that grew without bound

    fault: int = NOTHING
    culprit: int = 0
    fault_place: int = 0  # a compartment
    fault_time: float = 0.0
    fault_value: float = 0.0

    def stop(self) -> None:
        """Make the kernel return within milliseconds, abandoning the repeat it is in."""
        self.stopping = 1


@routine
def report(control: Control, fault: int, culprit: int, k: int, time: float, value: float) -> None:
    """The first fault stands. The kernel returns when it next asks whether it must."""
    if control.fault == NOTHING:
        control.fault, control.culprit, control.fault_place = fault, culprit, k
        control.fault_time, control.fault_value = time, value


@inlined
def must_stop(control: Control) -> bool:
    return control.stopping != 0 or control.fault != NOTHING
