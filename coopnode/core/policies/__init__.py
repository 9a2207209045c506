"""The built-in policies, by the names that `--policy` takes."""

from coopnode.core.policies.base import Policy
from coopnode.core.policies.bayes import CoopBayesUCB, CoopThompson
from coopnode.core.policies.dducb import DDUCB
from coopnode.core.policies.gittins import CoopGittins
from coopnode.core.policies.gosine import GosInE
from coopnode.core.policies.ucb import UCB, CoopUCB, CoopUCB2
from coopnode.core.policies.ucl import UCL, CoopUCL

POLICIES: dict[str, type[Policy]] = {
    "coop-ucb": CoopUCB,
    "coop-ucb2": CoopUCB2,
    "coop-ucl": CoopUCL,
    "ucb": UCB,
    "ucl": UCL,
    "coop-thompson": CoopThompson,
    "coop-bayes-ucb": CoopBayesUCB,
    "coop-gittins": CoopGittins,
    "dducb": DDUCB,
    "gosine": GosInE,
}
