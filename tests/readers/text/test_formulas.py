from itertools import product

import pytest

from launcher.readers.text.formulas import protect, unprotect


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\tx", "\rx", " =1", "'=1"])
def test_formula_stays_text(text):
    assert protect(text) == "'" + text


@pytest.mark.parametrize("text", ["", "Oslo", "a=b", "'s-Hertogenbosch"])
def test_plain_text_is_unchanged(text):
    assert protect(text) == text


def test_unprotect_undoes_protect():
    for letters in product(["", "'", "=", " ", "\t", "a"], repeat=4):
        text = "".join(letters)
        assert unprotect(protect(text)) == text
