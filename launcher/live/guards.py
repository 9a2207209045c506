"""The checks before every route, of the origin and the token, and errors as JSON.

The token travels in a header and never in a cookie, so no other site's page can make a browser
send it. The page's own files need none, since they are the same for every run.
"""

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from coopnode.transport.addresses import is_loopback
from launcher.errors import InputError
from launcher.watcher import NotNowError

MOST_BODY_BYTES = 16_384

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_MESSAGES = {
    404: "there is no such route",
    405: "this route takes another method",
    413: f"a body may have {MOST_BODY_BYTES:,} bytes at most",
}


def refusal(status: int, message: str, **headers: str) -> web.Response:
    return web.json_response({"error": message}, status=status, headers=headers)


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def guard(token: str, local: bool) -> Middleware:
    """A `local` page is only ever opened on loopback."""

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_own_origin(request, local):
            return refusal(403, "the request comes from another site's page")
        if request.path.startswith("/api/") and not _has_token(request, token):
            message = "send the header `Authorization: Bearer TOKEN`, with the token of live.json"
            return refusal(401, message, **{"WWW-Authenticate": "Bearer"})
        try:
            return await handler(request)
        except InputError as error:
            return refusal(400, str(error))
        except NotNowError as error:
            return refusal(409, str(error))
        except web.HTTPClientError as error:
            allowed = {key: value for key, value in error.headers.items() if key == "Allow"}
            return refusal(error.status, _MESSAGES.get(error.status, error.reason), **allowed)

    return check


def _has_token(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    same = secrets.compare_digest(given.strip().encode(errors="replace"), token.encode())
    return same and scheme.lower() == "bearer"


def _is_own_origin(request: web.Request, local: bool) -> bool:
    """The origin is compared with `Host`, so that a tunnel may give the page another port."""
    if (origin := request.headers.get("Origin")) is None:
        return True
    host = request.headers.get("Host", "")
    name = host if host.endswith("]") else host.rsplit(":", 1)[0]
    # Any site can point a name of its own at 127.0.0.1.
    if local and not (is_loopback(name) or name == "[::1]"):
        return False
    return origin in (f"http://{host}", f"https://{host}")
