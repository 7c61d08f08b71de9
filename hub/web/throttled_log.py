"""Logging for a fault that every call or connection meets for as long as it lasts."""

import logging
import time
from functools import lru_cache


def log_error_once_a_minute(log: logging.Logger, message: str) -> None:
    _log_once(log, message, time.monotonic() // 60)


@lru_cache(maxsize=64)
def _log_once(log: logging.Logger, message: str, minute: float) -> None:
    log.error("%s", message)
