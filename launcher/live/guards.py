"""The checks before every route, of the origin and the token, and errors as JSON.

The token travels in a header and never in a cookie, so no other site's page can make a browser
send it, not even under a name that it has pointed at this host. The page's own files are open to
all, since they are the same for every run.
"""

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from launcher.errors import InputError
from launcher.watcher import NotNowError

MOST_BODY_BYTES = 16_384

#: The page sends its token here, since a proxy's own login may need `Authorization`.
_TOKEN_HEADER = "X-Coopswarm-Token"
#: The page sends the host of its address here, since a proxy need not pass it on.
_HOST_HEADER = "X-Coopswarm-Host"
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


def guard(token: str) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path.startswith("/api/"):
            if not _is_own_origin(request):
                message = "the request comes from another site's page: its Origin is not the host "
                return refusal(403, message + "in its Host, X-Forwarded-Host or Forwarded header")
            if not _has_token(request, token):
                message = "send the header `Authorization: Bearer TOKEN`, with the token of "
                return refusal(401, message + "live.json", **{"WWW-Authenticate": "Bearer"})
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
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    given = [request.headers.get(_TOKEN_HEADER, ""), bearer if scheme.lower() == "bearer" else ""]
    return any(
        secrets.compare_digest(one.strip().encode(errors="replace"), token.encode())
        for one in given
    )


def _requested_hosts(request: web.Request) -> list[str]:
    """What the browser asked for is among these, whatever a proxy has made of `Host`.

    Another site's page cannot set any of them, since no preflight request is ever granted.
    """
    headers = request.headers
    hosts = [headers.get("Host", ""), headers.get(_HOST_HEADER, "")]
    hosts += ",".join(headers.getall("X-Forwarded-Host", [])).split(",")
    hosts += [proxy.get("host", "") for proxy in request.forwarded]
    return [host.strip().lower() for host in hosts if host.strip()]


def _is_own_origin(request: web.Request) -> bool:
    if (origin := request.headers.get("Origin")) is None:
        return True
    return any(
        origin.lower() == f"{scheme}://{host.removesuffix(default_port)}"
        for host in _requested_hosts(request)
        for scheme, default_port in (("http", ":80"), ("https", ":443"))
    )
