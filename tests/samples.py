"""Rating scales, and synthetic spreads for them."""

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
SPREADS = {"AAA": 0.004, "AA": 0.006, "A": 0.009, "BBB": 0.015, "BB": 0.03, "B": 0.05, "CCC": 0.1}

_NOTCHED = [letter + digit for letter in ("Aa", "A", "Baa", "Ba", "B", "Caa") for digit in "123"]
MOODYS = ["Aaa", *_NOTCHED, "Ca", "C"]
