"""`Peer` with real sockets and threads, in this process."""

import asyncio
import math
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

from coopnode.peer import Peer
from coopnode.peer.runtime import dns
from tests.harness import until
from tests.peer.bench import free_ports

ARMS, ANY_PORT = ["eu", "us"], "127.0.0.1:0"


def peer_of(arms=ARMS, **more):
    return Peer(arms, **{"talk_every_s": 0.01, **more})


def pulls(peer):
    return sum(estimate.pulls for estimate in peer.estimates().values())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"arms": []}, "Name from 1"),
        ({"arms": "eu"}, "must be a list"),
        ({"arms": 10}, r"Write arms=range\(10\)"),
        ({"minimize": "false"}, "True or False"),
        ({"sigma": 10**400}, "above zero"),
        ({"arms": ["1", 1]}, "twice"),
        ({"arms": [None]}, "no string or integer"),
        ({"agents": 0}, "1 or more"),
        ({"max_contexts": 0}, "1 or more"),
        ({"reward_range": (1, 0)}, "low below high"),
        ({"reward_range": 1}, "low below high"),
        ({"bind": "127.0.0.1:9-7"}, "no usable ports"),
        ({"bind": "::1:7801"}, "in brackets"),
        ({"bind": "[::]:7801"}, "need a secret"),
        ({"neighbours": ["[2001:db8::1]:7801"]}, "need a secret"),
        ({"state": "peer-{port}.json"}, "no fixed port"),
        ({"neighbours": "127.0.0.1:1"}, "must be a list"),
        ({"neighbours": ["127.0.0.1"]}, "HOST:PORT"),
        ({"neighbours": ["192.0.2.1:7801"]}, "need a secret"),
        ({"bind": "0.0.0.0:7801"}, "need a secret"),
        ({"secret": ""}, "too short"),
        ({"sigma": 0}, "above zero"),
        ({"half_life_s": math.nan}, "above zero"),
        ({"talk_every_s": "1s"}, "above zero"),
        ({"policy": "thompson"}, "unknown. Use one of coop-ucb2, coop-ucl, ucb"),
        ({"policy": "coop-ucb"}, "whole graph"),
        ({"policy": "coop-gittins"}, "last round"),
        ({"policy": "gosine"}, "rule of its own"),
        ({"policy": "ucb", "neighbours": ["127.0.0.1:1"]}, "learns alone"),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        peer_of(**arguments)


def test_bad_calls_raise_and_change_nothing():
    with (peer := Peer(range(3))):
        for reward in (math.nan, math.inf, -1e200, 10**400):
            with pytest.raises(ValueError, match="finite"):
                peer.report(0, reward)
        for reward in ("1", None, np.str_("1"), np.complex128(1j), np.ones(2)):
            with pytest.raises(TypeError, match="Report a number"):
                peer.report(0, reward)
        with pytest.raises(ValueError, match=r"'0' is an unknown arm\. The arms are 0, 1, 2"):
            peer.report("0", 1)
        with pytest.raises(ValueError, match="unknown arm"):
            peer.choose(among=[0, 3])
        with pytest.raises(ValueError, match="among is empty"):
            peer.choose(among=iter([]))
        peer.report(np.int64(2), np.float32(0.5))
        peer.report(peer.choose(among={2}), True)
    assert (pulls(peer), peer.estimates()[2].mean) == (2, 0.75)
    with pytest.raises(RuntimeError, match="closed"):
        peer.choose()
    with pytest.raises(RuntimeError, match="not started"):
        Peer(ARMS).choose()


async def test_a_port_in_use_raises_and_leaves_nothing():
    async with peer_of(bind=ANY_PORT) as first:
        threads = threading.active_count()
        with pytest.raises(OSError, match=f"{first.address}: {zmq.strerror(zmq.EADDRINUSE)}"):
            async with peer_of(bind=first.address):
                pass
        assert threading.active_count() == threads


async def test_a_cancelled_start_leaves_nothing():
    threads = threading.active_count()
    starting = asyncio.create_task(peer_of(bind=ANY_PORT, secret="12345678").__aenter__())
    await asyncio.sleep(0)
    starting.cancel()
    with pytest.raises(asyncio.CancelledError):
        await starting
    assert threading.active_count() == threads


def test_no_report_is_lost_between_threads():
    def work(peer):
        for n in range(2000):
            peer.report(peer.choose(), n % 7)

    with peer_of(bind=ANY_PORT) as one, peer_of(ARMS[::-1], neighbours=[one.address]) as two:
        until(lambda: two.links()[one.address].up)
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(work, [one, two] * 3))
        until(lambda: [pulls(one), pulls(two)] == [12_000] * 2)


@pytest.mark.parametrize(
    "secrets", [("the right one", "the wrong one"), ("the right one", None), (None, "only theirs")]
)
def test_a_wrong_secret_is_logged_once_at_each_end(secrets, caplog):
    with peer_of(bind=ANY_PORT, secret=secrets[0]) as one:
        with peer_of(neighbours=[one.address], secret=secrets[1]) as two:
            two.report("eu", 1)
            until(lambda: "Refused a connection" in caplog.text and "handshake" in caplog.text)
            assert two.links()[one.address].silent_s == math.inf
        with peer_of(neighbours=[one.address], secret=secrets[0]) as three:
            until(lambda: three.links()[one.address].up)
        assert pulls(one) == 0
    assert len(caplog.records) == 2


def test_links_shows_each_neighbour_that_has_no_address():
    with (
        peer_of(bind=ANY_PORT, neighbours=None) as hub,
        peer_of(neighbours=[hub.address]),
        peer_of(neighbours=[hub.address]),
    ):
        assert until(lambda: sum(link.up for link in hub.links().values()) == 2)


def test_the_secret_may_come_from_the_environment(monkeypatch):
    with peer_of(bind=ANY_PORT, secret=b"from a file\n") as one:
        monkeypatch.setenv("COOPSWARM_SECRET", "from a file")
        with peer_of(neighbours=[one.address]) as two:
            assert until(lambda: two.links()[one.address].up)


def test_junk_is_logged_once_and_the_peer_still_listens(caplog):
    with peer_of(bind=ANY_PORT) as one, zmq.Context() as context:
        with context.socket(zmq.DEALER) as stranger:
            stranger.connect(f"tcp://{one.address}")
            for parts in [[b""], [b"junk"], [b"a", b"b"], [b"a", b"b", b"c"]] * 20:
                stranger.send_multipart(parts)
            stranger.send(b"\x02\x91\x06" + bytes(5))
            until(lambda: "not a peer's" in caplog.text)
        with peer_of(neighbours=[one.address]) as two:
            two.report("eu", 1)
            until(lambda: pulls(one) == pytest.approx(1))
    assert caplog.text.count("malformed") == 1


def test_a_name_is_followed_to_its_new_address(monkeypatch, caplog):
    hosts = []

    def look_up(host, port, *_):
        if not hosts:
            raise socket.gaierror("no such name")
        return [(0, 0, 0, "", (address, port)) for address in hosts]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(dns, "_EVERY_S", 0.01)
    with peer_of(bind=ANY_PORT) as old:
        port = old.address.partition(":")[2]
        with peer_of(neighbours=[f"replica:{port}"]) as peer:
            until(lambda: "Cannot resolve replica" in caplog.text)
            peer.report("eu", 1)
            hosts[:] = ["127.0.0.1"]
            until(lambda: pulls(old))
            old.close()
            with peer_of(bind=f"127.0.0.2:{port}") as new:
                hosts[:] = ["127.0.0.2"]
                until(lambda: pulls(new))
                assert list(peer.links()) == [f"replica:{port}"]


def test_a_name_beyond_loopback_is_left_out_without_a_secret(monkeypatch, caplog):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: [(0, 0, 0, "", ("192.0.2.1", 1))])
    lookup = dns.Lookup("far", True, dns.Warnings())  # It has no socket to connect.
    dns.stop_all([lookup])
    assert lookup.addresses == []
    assert "need a secret" in caplog.text


def test_a_stuck_disk_and_name_server_hold_up_neither_calls_nor_links(monkeypatch):
    stuck, free = threading.Semaphore(0), threading.Event()

    def hang(*_):
        stuck.release()
        free.wait()
        return []

    monkeypatch.setattr(socket, "getaddrinfo", hang)
    monkeypatch.setattr(os, "fsync", hang)
    with (
        peer_of(bind=ANY_PORT) as one,
        peer_of(neighbours=["stuck:1", one.address], state="state") as two,
    ):
        try:
            assert all(stuck.acquire(timeout=60) for _ in range(2))
            two.report(two.choose(), 1)
            until(lambda: pulls(one) == pytest.approx(1))
        finally:
            free.set()


def test_workers_with_one_config_find_each_other_and_each_has_a_file():
    first = free_ports(3)
    ports = f"127.0.0.1:{first}-{first + 2}"
    config = {"bind": ports, "neighbours": [ports], "state": "peer-{port}.json"}
    with peer_of(**config) as one, peer_of(**config) as two, peer_of(**config) as three:
        addresses = [f"127.0.0.1:{first + n}" for n in range(3)]
        assert [one.address, two.address, three.address] == addresses
        with pytest.raises(OSError, match=f"{ports}: {zmq.strerror(zmq.EADDRINUSE)}"):
            peer_of(**config).start()
        until(lambda: {key for key, link in one.links().items() if link.up} == {*addresses[1:]})
        assert ports not in one.links()
        three.report("eu", 1)
        three.close()
        assert (pulls(one), pulls(two)) == (1, 1)
        assert one.trust() == dict.fromkeys(addresses[:2], 1)
    assert sorted(os.listdir()) == [f"peer-{first + n}.json" for n in range(3)]


def test_ipv6_from_an_address_and_from_a_name(monkeypatch):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this host has no IPv6")
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: [(0, 0, 0, "", ("::1", 0, 0, 0))])
    with peer_of(bind="[::1]:0") as six, peer_of(bind=ANY_PORT) as four:
        by_name = six.address.replace("[::1]", "six")
        with (
            peer_of(neighbours=[six.address, four.address]),
            peer_of(bind="localhost:0", neighbours=[by_name]) as far,
        ):
            four.report("eu", 1)
            assert until(lambda: pulls(far)) == 1


def test_a_peer_that_closes_at_once_hands_over_its_rewards():
    with peer_of(bind=ANY_PORT) as one:
        with peer_of(neighbours=[one.address], talk_every_s=60) as two:
            until(lambda: two.links()[one.address].up)
            for context in map(str, range(900)):
                two.report("eu", 1, context=context)
        until(lambda: one.stats()["contexts"] == 900)
        assert one.estimates("899")["eu"].pulls == 1


def test_arms_change_at_any_time():
    peer = Peer(["a"], minimize=True)
    peer.set_arms(["a", "b"])
    with peer:
        for _ in range(3):
            peer.report("a", 1)
        call = peer.timed(1, among=["b"])
        peer.set_arms([7, "a"])
        call.end()
        peer.report("b", 1)
        assert {arm: e.pulls for arm, e in peer.estimates().items()} == {7: 0, "a": 3}
        assert (peer.choose(), peer.choose(among=["a", "b"])) == (7, "a")
        with pytest.raises(ValueError, match="only arms that were removed"):
            peer.choose(among=["b"])
        with pytest.raises(ValueError, match="unknown arm"):
            peer.report("c", 1)


def test_a_reward_outside_the_range_is_refused():
    with Peer(ARMS, minimize=True, reward_range=(0, 5)) as peer:
        with pytest.raises(ValueError, match=r"1790000000.0.*reward_range=\(0.0, 5.0\)"):
            peer.report("eu", 1.79e9)
        with pytest.raises(ValueError, match=r"penalty_s is 30.*reward_range"):
            peer.timed(30)
        peer.report("eu", 5)
        assert pulls(peer) == 1


async def test_how_a_timed_call_ends():
    async def wait():
        with peer.timed(9, context="cancelled"):
            await asyncio.Event().wait()

    with Peer(["a"]) as peer, pytest.raises(ValueError, match="minimize=True"):
        peer.timed(1)
    with Peer(["a"], minimize=True) as peer:
        with peer.timed(penalty_s=900) as call:
            await asyncio.sleep(0.05)
        call.end(failed=True)
        assert 0.03 < peer.estimates()[call.arm].mean < 900
        with pytest.raises(KeyError), peer.timed(9, context="raised"):
            raise KeyError
        assert peer.estimates("raised")["a"].mean == 9
        task = asyncio.create_task(wait())
        await asyncio.sleep(0)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert peer.estimates("cancelled")["a"].pulls == 0
        late, stats = peer.timed(9), peer.stats()
    late.end()
    assert [stats[key] for key in ("choices", "reports", "failures", "open_calls")] == [4, 2, 1, 1]
    assert pulls(peer) == 1
