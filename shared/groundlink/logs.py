"""One JSON object for each log line, on standard error. Libraries' logs take the same form."""

import logging
import sys
from typing import Any

import structlog
from structlog.typing import Processor


def library_logger() -> Any:
    """Goes through the standard `logging`, so a program that uses the bus gets no stray output."""
    return structlog.wrap_logger(logging.getLogger("groundlink"))


def configure_logs(level: str) -> None:
    stamps: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", utc=True),
    ]
    structlog.configure(
        processors=[*stamps, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamps,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                # As plain text: a structured traceback would show local variables, secrets too.
                structlog.processors.format_exc_info,
                structlog.processors.JSONRenderer(),
            ],
        )
    )
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Below warnings these print whole frames and URLs, which can hold passwords and tokens.
    for library in ("stomp.py", "httpx", "httpcore", "filelock"):
        logging.getLogger(library).setLevel(max(logging.WARNING, logging.getLogger().level))


def silence_logs() -> None:
    """For commands that tell the user themselves what is going on."""
    configure_logs("critical")
