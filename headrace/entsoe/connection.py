"""Asks the web service through entsoe-py: with patience, and without ever showing the token."""

import logging
import os
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, quote_plus

import entsoe.entsoe
import requests
from entsoe import EntsoeRawClient, exceptions

from headrace.entsoe import replies
from headrace.errors import HeadraceError, InputError

TOKEN_VARIABLE = "ENTSOE_API_KEY"
HOW_TO_GET_A_TOKEN = (
    "A token is free: register at https://transparency.entsoe.eu, write to transparency@entsoe.eu "
    "with the subject `Restful API access` and the address that you registered, and then generate "
    "it in your account's settings. Or download the tables from that site yourself, and use "
    "`headrace init DIR --from-entsoe FOLDER`."
)
WAITS_S = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
"""Before each further attempt, unless the service asks for longer."""

_LONGEST_WAIT_S = 660
_TIMEOUT_S = 120
_MOST_A_MINUTE = 300  # the service bans a token above 400
_BUSY = (408, 429, 500, 502, 503, 504)
_LOGGERS_OF_ADDRESSES = re.compile(r"(entsoe|urllib3|requests)\b")
_REFUSALS = (
    exceptions.PaginationError,
    exceptions.InvalidBusinessParameterError,
    exceptions.InvalidPSRTypeError,
)


class _Busy(Exception):
    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        self.cause, self.wait_s = cause, wait_s


class Connection:
    """The service, with the token from the environment.

    Parameters
    ----------
    tell
        Takes a line about each wait.
    """

    def __init__(self, tell: Callable[[str], None]) -> None:
        token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not token:
            raise InputError(
                f"`--country` needs your token for ENTSO-E's web service in the environment "
                f"variable {TOKEN_VARIABLE}. {HOW_TO_GET_A_TOKEN}"
            )
        # entsoe-py reads its address once, on import.
        entsoe.entsoe.URL = os.environ.get("ENTSOE_ENDPOINT_URL") or entsoe.entsoe.URL
        self._client = EntsoeRawClient(token, retry_count=1, retry_delay=0, timeout=_TIMEOUT_S)
        self._secret = re.compile(
            "|".join(map(re.escape, (token, quote(token), quote_plus(token))))
        )
        self._tell, self._asked_at = tell, deque[float](maxlen=_MOST_A_MINUTE)

    def ask(self, what: str, query: str, *arguments: Any, **options: Any) -> str:
        """The reply to one of entsoe-py's raw queries; empty if there are no such data.

        Parameters
        ----------
        what
            The request in words, for messages.
        query
            The name of a method of `EntsoeRawClient`, which takes the other arguments.
        """
        for wait_s in (*WAITS_S, None):
            self._keep_to_the_limit()
            with self._hiding_the_token():
                outcome = self._attempt(getattr(self._client, query), arguments, options)
            if isinstance(outcome, str):
                return self._hidden(outcome)
            if not isinstance(outcome, _Busy):
                raise HeadraceError(self._hidden(f"ENTSO-E refused the {what}: {outcome}"))
            cause = outcome.cause
            if wait_s is not None:
                wait_s = min(max(wait_s, outcome.wait_s), _LONGEST_WAIT_S)
                self._tell(f"ENTSO-E: {cause}. Trying again in {wait_s:g} s.")
                time.sleep(wait_s)
        raise HeadraceError(
            f"ENTSO-E did not give the {what} in {len(WAITS_S) + 1} attempts: {cause}. "
            "What was fetched is kept: run the same command again later to resume."
        )

    def _attempt(
        self, query: Callable[..., str], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> str | Exception:
        """Errors are returned, never chained: their text holds the address, and so the token."""
        try:
            text = query(*arguments, **options)
        except exceptions.NoMatchingDataError:
            return ""
        except _REFUSALS as error:
            return HeadraceError(str(error) or "it does not take such a request for this area.")
        except requests.HTTPError as error:
            assert error.response is not None
            return _outcome_of(error.response)
        except (requests.RequestException, OSError):
            return _Busy("the connection failed or was cut")
        if (document := replies.parsed(text)) is None:
            return _Busy("the reply is not a whole document")
        if reason := replies.refusal(document):
            return HeadraceError(reason)
        return text if replies.series_in(document) else ""

    def _keep_to_the_limit(self) -> None:
        if len(self._asked_at) == _MOST_A_MINUTE:
            time.sleep(max(0.0, self._asked_at[0] + 60 - time.monotonic()))
        self._asked_at.append(time.monotonic())

    def _hidden(self, text: str) -> str:
        return self._secret.sub("<token>", text)

    @contextmanager
    def _hiding_the_token(self) -> Iterator[None]:
        """entsoe-py and urllib3 log each request's address."""

        def hide(record: logging.LogRecord) -> bool:
            record.msg, record.args, record.exc_info = self._hidden(record.getMessage()), (), None
            return True

        names = filter(_LOGGERS_OF_ADDRESSES.match, list(logging.root.manager.loggerDict))
        loggers = [logging.getLogger(name) for name in names]
        for logger in loggers:
            logger.addFilter(hide)
        try:
            yield
        finally:
            for logger in loggers:
                logger.removeFilter(hide)


def _outcome_of(response: requests.Response) -> Exception:
    status = response.status_code
    if status in _BUSY:
        asked = response.headers.get("Retry-After", "")
        return _Busy(
            f"the service is busy (status {status})", float(asked) if asked.isdecimal() else 0
        )
    if status in (401, 403):
        return HeadraceError(
            f"the token in {TOKEN_VARIABLE} is not accepted (status {status}). {HOW_TO_GET_A_TOKEN}"
        )
    document = replies.parsed(response.text)
    reason = replies.refusal(document) if document is not None else None
    return HeadraceError(f"{reason or 'no reason given'} (status {status}).")
