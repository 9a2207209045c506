"""Lets a peer choose among the deployments of LiteLLM's `Router`, for its async calls.

with Peer(router.get_model_ids(), minimize=True, half_life_s=60, ...) as peer:
    litellm.callbacks.append(PeerRouting(peer, penalty_s=10))

Give each deployment a `model_info={"id": ...}` that is the same in all replicas.
"""

from contextvars import ContextVar

from litellm.integrations.custom_logger import CustomLogger

# Each attempt is chosen and ended in the task that made the request.
open_call = ContextVar("open_call", default=None)


class PeerRouting(CustomLogger):
    def __init__(self, peer, penalty_s):
        super().__init__()
        self.peer, self.penalty_s = peer, penalty_s

    async def async_filter_deployments(
        self, model, healthy_deployments, messages, request_kwargs=None, parent_otel_span=None
    ):
        if call := open_call.get():
            call.cancel()  # In case the last attempt never reached its deployment.
        # A stream's length says little of its deployment, so streams are left to the router.
        if not healthy_deployments or (request_kwargs or {}).get("stream"):
            return healthy_deployments
        by_id = {deployment["model_info"]["id"]: deployment for deployment in healthy_deployments}
        open_call.set(call := self.peer.timed(self.penalty_s, among=by_id, context=model))
        return [by_id[call.arm]]

    async def async_post_call_success_deployment_hook(self, request_data, response, call_type):
        if call := open_call.get():
            call.end()

    async def async_post_call_failure_deployment_hook(self, request_data, exception, *_, **__):
        if call := open_call.get():
            # A bad request is the caller's fault, and would fail anywhere.
            call.cancel() if getattr(exception, "status_code", 0) == 400 else call.end(failed=True)
