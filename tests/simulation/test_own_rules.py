"""A user's consensus rule, in both drivers."""

from pathlib import Path

import numpy as np
import pytest

import coopswarm
from tests.harness import ROOT, assert_same_bits
from tests.harness import coopswarm as command
from tests.simulation import rules

FILE = Path(rules.__file__)
QUIET = {"report": False, "trials": 5, "rounds": 40}


def test_the_plain_rule_gives_the_regret_of_swap_on_real_processes():
    settings = {"report": False, "trials": 20, "rounds": 80}
    plain = coopswarm.run("paper", consensus=f"{FILE}:Plain", **settings)
    swap = coopswarm.simulate("paper", **settings)
    np.testing.assert_allclose(plain.final_regret, swap.final_regret, rtol=1e-12)
    assert plain.summary["links"][0]["bytes"] == 80 * 20 * 2 * 10 * 8


def test_changing_names_types_and_shapes_give_the_same_bits_under_faults_and_a_kill():
    settings = QUIET | {"consensus": f"{FILE}:Shifting", "delay": "0..3", "loss": 0.2}
    settings |= {"duplicate": 0.3, "checkpoint_every": 7, "consensus_options": {"gain": 9}}
    real = coopswarm.run("paper", kill="3@25", **settings)
    assert real.summary["restarts"] == 1
    assert_same_bits(real.folder, coopswarm.simulate("paper", **settings).folder)
    deaf = coopswarm.simulate("paper", **settings | {"loss": 1})
    assert (deaf.final_regret != real.final_regret).any()


def test_a_real_time_run_of_such_a_rule_replays():
    run = coopswarm.run("paper", consensus=f"{FILE}:Shifting", tick="10ms", loss=0.2, **QUIET)
    assert coopswarm.replay(run.folder) == coopswarm.Replay(40, None)


def test_a_policy_brings_its_rule_and_finds_it():
    run = coopswarm.simulate("paper", policy=rules.BringsItsRule, trace=True, **QUIET)
    assert run.trace["arms"][0, 10:, 0].tolist() == [t % 10 for t in range(10, 40)]
    with pytest.raises(coopswarm.InputError, match="BringsItsRule brings a rule of its own"):
        coopswarm.simulate("paper", policy=rules.BringsItsRule, consensus="flood")


class Noting(rules.Plain):
    calls = None

    def learn(self, t, arms, rewards):
        super().learn(t, arms, rewards)
        self.note(t, "learn", len(arms))

    def send(self, t, link):
        self.note(t, "send", link)
        self.stamp = getattr(self, "stamp", np.zeros(1))
        self.stamp[:] = t  # In place: what was sent before must not change.
        return {"sent": self.stamp}

    def receive(self, t, link, message, arrived):
        self.note(t, "receive", link, message["sent"].item())

    def note(self, *call):
        if self.place.agent == 1:
            self.calls.append(call)


def test_a_round_is_learn_sends_receives_in_order_and_estimates():
    Noting.calls = calls = []
    settings = {"rounds": 4, "trials": 1, "report": False, "reward_delay": 2}
    coopswarm.simulate("path:3", consensus=Noting, delay=2, talk_every=2, **settings)
    assert calls == [
        (1, "learn", 0),
        *[(2, "learn", 0), (2, "send", 0), (2, "send", 1)],
        (3, "learn", 1),
        *[(4, "learn", 1), (4, "send", 0), (4, "send", 1)],
        *[(4, "receive", 0, 2), (4, "receive", 1, 2)],
    ]


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ("bare", "send in round 3: it returned a ndarray"),
        ("list", "send in round 3: 'x' is a list"),
        ("objects", "send in round 3: 'x' has the type object"),
        ("trials last", "send in round 3: 'x' has the shape (10, 2, 5)"),
        ("name", "send in round 3: 7 is no name"),
        ("large", "send in round 3: the message holds 40,000 bytes, and the limit is 10,000"),
        ("shape", "estimates in round 3: it returned the shapes (10, 5), (10, 5)"),
        ("none", "estimates in round 3: it returned a NoneType"),
        ("nan", "estimates in round 3: n̂ and ŝ must be finite"),
    ],
)
def test_a_broken_contract_names_the_class_the_method_and_the_round(how, said):
    with pytest.raises((coopswarm.RunError, coopswarm.InputError)) as caught:
        coopswarm.simulate("paper", consensus=rules.Broken, consensus_options={"how": how}, **QUIET)
    assert f"Broken.{said}" in str(caught.value)
    assert "Traceback" not in str(caught.value)


def test_so_it_does_from_a_real_process():
    with pytest.raises(coopswarm.RunError, match=r"Broken\.send in round 3: the message holds"):
        coopswarm.run(
            "path:2", consensus=f"{FILE}:Broken", consensus_options={"how": "large"}, **QUIET
        )


def test_the_example_rule_speaks_seldom_and_copes_with_loss():
    settings = {"trials": 1, "report": False, "loss": 0.3, "means": [40, 50, 95], "trace": True}
    rule = f"{ROOT}/examples/when_moved.py:WhenMoved"
    run = coopswarm.simulate("complete:4", consensus=rule, **settings)
    assert max(link["messages"] for link in run.summary["links"]) < 60
    pulls = np.bincount(run.trace["arms"].ravel()) / 4
    n_hat = run.trace["n_hat"][:, 0]
    assert (n_hat <= pulls).all()
    assert (n_hat[:, 2] > 0.5 * pulls[2]).all()


@pytest.mark.parametrize("fault", [{"bits": 16}, {"noise": 1}])
@pytest.mark.parametrize(
    "user", [{"consensus": "flood"}, {"policy": "gosine"}, {"consensus": rules.Plain}]
)
def test_bits_and_noise_are_refused_where_they_mean_nothing(fault, user):
    with pytest.raises(coopswarm.InputError, match="is for swap and last-heard"):
        coopswarm.simulate("paper", **fault, **user)


def test_the_size_of_flood_is_part_of_the_memory_check():
    with pytest.raises(coopswarm.InputError, match="flood"):
        coopswarm.simulate("ring:2000", consensus="flood", trials=1000, rounds=1)


def test_a_class_inside_a_function_is_refused_with_the_fix():
    class Inner(rules.Plain):
        pass

    with pytest.raises(coopswarm.InputError, match=r"Inner is defined inside .* top level"):
        coopswarm.simulate("paper", consensus=Inner)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"policy": "dducb", "discount": 0.9}, "dducb does not forget"),
        ({"consensus": rules.Plain, "discount": 0.9}, "Plain does not forget.*discounts = True"),
        ({"policy": "coop-gittins", "policy_options": {"turn": 1}}, "Did you mean 'turns'"),
        ({"consensus_options": {"gain": 1}}, "swap has no options"),
    ],
)
def test_settings_that_a_class_cannot_follow_are_refused(settings, said):
    with pytest.raises(coopswarm.InputError, match=said):
        coopswarm.simulate("paper", **settings)


def test_a_flag_sets_an_option():
    flags = ["--trials=5", "--rounds=40", "--no-report", "--out=flagged"]
    command(
        "simulate", "paper", f"--consensus={FILE}:Shifting", "--consensus-option=gain=9", *flags
    )
    run = coopswarm.simulate(
        "paper", consensus=rules.Shifting, consensus_options={"gain": 9}, **QUIET
    )
    assert_same_bits("flagged", run.folder)
