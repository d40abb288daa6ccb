"""Carries out a service's commands once each, and makes sure that the reply is true."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

import structlog

from groundlink.bus.dispatch import TryLater
from groundlink.errors import InputError
from groundlink.messages import Command, Message, Reply
from groundlink.runtime.inbox import Inbox
from groundlink.runtime.service import Refusal, Service
from groundlink.runtime.store import Store

log = structlog.get_logger()


class CommandHandlers:
    """One service's handlers, by the type of command."""

    def __init__(self, service_type: type[Service], store: Store, inbox: Inbox) -> None:
        self._service_type, self._store, self._inbox = service_type, store, inbox
        self.handlers: dict[str, Callable[[Any], str | Future[Reply]]] = {}

    def earlier_reply(self, message: Message[Command]) -> Reply | None:
        """The first reply to a command that is a repeat. A stop is never taken for one."""
        with suppress(TryLater):
            return None if message.body.IS_ALWAYS_OBEYED else self._inbox.reply_to_repeat(message)
        return None

    def carry_out(self, message: Message[Command]) -> Reply | Future[Reply]:
        try:
            # A stop must not wait for a store that is locked or failing.
            is_urgent = message.body.IS_ALWAYS_OBEYED
            result = self._handle(message) if is_urgent else self._handle_and_store(message)
        except (Refusal, InputError) as error:
            result = Reply(status="refused", text=str(error))
        if isinstance(result, Reply):
            _log_reply(message, result)
        else:
            result.add_done_callback(partial(self._finish, message))
        return result

    def _handle(self, message: Message[Command]) -> Reply | Future[Reply]:
        if message.type not in self.handlers:
            raise Refusal(f"{self._service_type.NAME} has no command {message.type}")
        outcome = self.handlers[message.type](message.body)
        return Reply(status="done", text=outcome) if isinstance(outcome, str) else outcome

    def _handle_and_store(self, message: Message[Command]) -> Reply | Future[Reply]:
        result: Reply | Future[Reply] | None = None
        try:
            with self._store.transaction():
                if isinstance(result := self._handle(message), Reply):
                    self._inbox.remember_command(message, result)
            fault = self._store.disk_fault
        except TryLater as error:
            if result is None or not self._service_type.ACTS_UNSTORED:
                raise Refusal(f"it could not be stored: {error}") from None
            fault = str(error)
        assert result is not None
        if fault and isinstance(result, Reply):
            return Reply(status="done", text=f"{result.text} A restart would undo this: {fault}.")
        return result

    def _finish(self, message: Message[Command], done: Future[Reply]) -> None:
        _log_reply(message, done.result())
        if not message.body.IS_ALWAYS_OBEYED:
            with suppress(TryLater):
                self._inbox.remember_command(message, done.result())


def _log_reply(message: Message[Command], reply: Reply) -> None:
    log.info("command", sender=message.source, status=reply.status, text=reply.text)
