"""An operator's commands to the scheduler."""

from groundlink.messages.commands import Command
from groundlink.orders import Closure, Task


class SchedulerCommand(Command):
    SERVICE = "contact-scheduler"


class Book(SchedulerCommand):
    """Book a contact whole and pin it, whatever that displaces."""

    TYPE = "book"

    contact_id: str


class Pin(SchedulerCommand):
    """Keep a booking; or, with `on` off, leave a booked or cancelled contact to the scheduler."""

    TYPE = "pin"

    contact_id: str
    on: bool = True


class Cancel(SchedulerCommand):
    """Withdraw a contact, also one under way, and forbid it."""

    TYPE = "cancel"

    contact_id: str


class CloseStation(SchedulerCommand):
    TYPE = "close-station"

    closure: Closure


class OpenStation(SchedulerCommand):
    """Lift the closures that were sent for a station."""

    TYPE = "open-station"

    station: str


class RetireStation(SchedulerCommand):
    """Remove a station whose controller has gone for good, with its bookings and alarms."""

    TYPE = "retire-station"

    station: str


class AddTask(SchedulerCommand):
    TYPE = "add-task"

    task: Task


class RemoveTask(SchedulerCommand):
    TYPE = "remove-task"

    task_id: str
