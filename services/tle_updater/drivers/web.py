"""Fetches a query over HTTP, logging in to Space-Track when it must."""

import time

import httpx

from groundlink import __version__
from groundlink.elements.record import RecordError
from groundlink.errors import InputError, quoted
from groundlink.files.source import MAX_FILE_BYTES, Source
from tle_updater.queries import Query
from tle_updater.rules import Outcome, Reader, halt_for

_SESSION_S = 100 * 60


class _CutOff(Exception):
    pass


class WebFetcher:
    """One for each lane, which keeps its session cookie."""

    def __init__(
        self,
        read: Reader,
        silence_s: float = 30.0,
        deadline_s: float = 300.0,
    ) -> None:
        agent = {"User-Agent": f"Groundlink/{__version__}"}
        self._client = httpx.Client(timeout=silence_s, headers=agent)
        self._read, self._deadline_s = read, deadline_s
        self._logged_in_s: float | None = None

    def fetch(self, query: Query) -> Outcome:
        outcome = Outcome()
        try:
            status, body = self._ask(query, outcome)
        except (httpx.HTTPError, _CutOff) as error:
            outcome.failed = True
            outcome.unreached = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            outcome.problem = f"no whole reply: {str(error) or type(error).__name__}"
            return outcome
        text = " ".join(body[:300].decode(errors="replace").split())
        if query.provider == "spacetrack" and (status, text) in ((204, ""), (200, "[]")):
            outcome.problem = "Space-Track has no sets for it"
            outcome.is_empty = True
            return outcome
        try:
            if status != 200:
                raise InputError(f"HTTP {status}: {text[:200]!r}")
            self._read(query, Source("the reply", body), query.key, outcome)
        except InputError as error:
            outcome.failed, outcome.problem = True, error.cause
            if status == 200 and not isinstance(error, RecordError):
                outcome.problem = f"the reply is not {query.brings}; it begins {quoted(text)}"
            outcome.halt = halt_for(query.provider, status, text)
            outcome.is_empty = query.provider == "celestrak" and text.startswith("No GP data")
        return outcome

    def _ask(self, query: Query, outcome: Outcome) -> tuple[int, bytes]:
        account = query.account
        if account and self._logged_in_s and time.monotonic() - self._logged_in_s < _SESSION_S:
            status, body = self._request(query, outcome, query.address)
            if status != 401:
                return status, body
        if account:
            self._logged_in_s = None
            form = {"identity": account.username, "password": account.read_password()}
            url = f"{account.base_url.rstrip('/')}/ajaxauth/login"
            status, body = self._request(query, outcome, url, form)
            # A wrong password can come back as 200. The body is not shown: it might echo the form.
            if status == 401 or (status == 200 and b"fail" in body.lower()):
                return 401, b"the login was refused; check the username and password"
            if status != 200:
                return status, b"the login did not go through"
            self._logged_in_s = time.monotonic()
        return self._request(query, outcome, query.address)

    def _request(
        self, query: Query, outcome: Outcome, url: str, form: dict[str, str] | None = None
    ) -> tuple[int, bytes]:
        ends_s, body, status = time.monotonic() + self._deadline_s, bytearray(), 0
        try:
            # To the providers a redirect is a mistake of ours, which they count against us.
            with self._client.stream(
                "POST" if form else "GET", url, data=form, follow_redirects=query.provider == "url"
            ) as response:
                status = response.status_code
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_FILE_BYTES:
                        raise _CutOff(f"it is over the limit of {MAX_FILE_BYTES // 1_000_000} MB")
                    if time.monotonic() > ends_s:
                        raise _CutOff(f"it took over {self._deadline_s:g} s")
        finally:
            outcome.replies.append((status, len(body)))
        return status, bytes(body)
