"""Published one-year transition matrices, in per cent, each with its source.

Columns are the ratings, then default, then (where published) withdrawn ratings.
"""

import numpy as np

from scenario_trees.credit.transitions import TransitionMatrix
from scenario_trees.errors import check_choice

_RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")

PUBLISHED = {
    "sp-1981-2016": (
        "Standard & Poor's, global corporate average 1981-2016 (figures taken second-hand)",
        """87.05  9.03  0.53  0.05  0.08  0.03  0.05  0.00  3.17
            0.52 86.82  8.00  0.51  0.05  0.07  0.02  0.02  3.99
            0.03  1.77 87.79  5.33  0.32  0.13  0.02  0.06  4.55
            0.01  0.10  3.51 85.56  3.79  0.51  0.12  0.18  6.23
            0.01  0.03  0.12  4.97 76.98  6.92  0.61  0.72  9.63
            0.00  0.03  0.09  0.19  5.15 74.26  4.46  3.76 12.06
            0.00  0.00  0.13  0.19  0.63 12.91 43.97 26.78 15.39""",
    ),
    "sp-1981-1999": (
        "Standard & Poor's, average 1981-1999, from Jobst, Mitra and Zenios (2006), Table 1",
        """91.9  7.4  0.5  0.1  0.1  0.0  0.0  0.0
            0.7 91.9  6.7  0.6  0.1  0.1  0.0  0.0
            0.1  2.3 91.7  5.2  0.5  0.2  0.0  0.0
            0.0  0.3  5.2 88.6  4.7  0.8  0.1  0.3
            0.0  0.1  0.5  6.9 82.6  7.8  1.0  1.1
            0.0  0.1  0.3  0.4  6.0 83.6  3.9  5.7
            0.2  0.0  0.4  1.1  2.2 11.2 59.5 25.6""",
    ),
    "sp-1983-2002": (
        "Standard & Poor's, global corporate average 1983-2002, from Han (2008), Table 4-2",
        """96.54  3.31  0.14  0.01  0.00  0.00  0.00  0.00
            0.09 90.99  8.47  0.40  0.03  0.02  0.00  0.00
            0.03  2.50 91.78  5.28  0.24  0.02  0.10  0.05
            0.00  0.25  4.85 89.26  3.97  0.87  0.40  0.40
            0.07  0.13  0.20  7.33 79.39  8.06  2.71  2.11
            0.00  0.00  0.00  0.51  8.08 83.83  5.01  2.57
            0.00  0.00  0.00  0.44  0.00 10.62 58.85 30.09""",
    ),
    "sp-1996": (
        "Standard & Poor's 1996, from the CreditMetrics Technical Document (1997) "
        "(figures taken second-hand)",
        """90.81  8.33  0.68  0.06  0.12  0.00  0.00  0.00
            0.70 90.65  7.79  0.64  0.06  0.14  0.02  0.00
            0.09  2.27 91.05  5.52  0.74  0.26  0.01  0.06
            0.02  0.33  5.95 86.93  5.30  1.17  0.12  0.18
            0.03  0.14  0.67  7.73 80.53  8.84  1.00  1.06
            0.00  0.11  0.24  0.43  6.48 83.46  4.07  5.20
            0.22  0.00  0.22  1.30  2.38 11.24 64.86 19.79""",
    ),
    "moodys-1983-2005": (
        "Moody's, average 1983-2005, as smoothed and coarsened in Grasselli and Lozinski's "
        "notes on portfolio credit risk simulation",
        """92.164  7.349  0.420  0.042  0.009  0.004  0.000  0.012
            1.299 92.344  5.965  0.281  0.067  0.025  0.003  0.016
            0.054  2.758 90.850  5.557  0.571  0.155  0.027  0.029
            0.031  0.212  5.171 88.093  5.050  0.964  0.258  0.222
            0.016  0.103  0.631  6.620 81.921  8.606  0.861  1.244
            0.009  0.056  0.229  0.450  5.099 80.506  7.310  6.341
            0.005  0.04   0.10   0.29   0.86   7.18  77.88  13.65""",
    ),
    "fitch-1990-2024": (
        "Fitch, corporate average 1990-2024 (figures taken second-hand)",
        """88.75  5.20  0.21  0.00  0.00  0.00  0.00  0.11  5.73
            0.12 86.70  8.29  0.30  0.02  0.02  0.00  0.05  4.51
            0.00  1.43 89.48  4.65  0.31  0.04  0.03  0.05  4.01
            0.00  0.09  2.65 88.32  3.00  0.29  0.08  0.12  5.45
            0.00  0.02  0.08  6.07 78.79  5.44  0.95  0.58  8.07
            0.00  0.00  0.13  0.21  6.82 75.98  4.57  2.02 10.27
            0.00  0.00  0.00  0.14  1.13 14.59 48.23 23.87 12.04""",
    ),
}


def published_matrix(name: str) -> TransitionMatrix:
    check_choice("transitions", name, PUBLISHED)
    source, figures = PUBLISHED[name]
    table = np.array(figures.split(), dtype=float).reshape(len(_RATINGS), -1) / 100
    kept = len(_RATINGS) + 1
    return TransitionMatrix.from_table(
        _RATINGS, table[:, :kept], table[:, kept:].sum(axis=1), source
    )
