"""The works that a report may cite, by key: a short name, and the entry."""

WORKS = {
    "butler": (
        "Butler, Freedman and Waltman 1986",
        "G. Butler, H. I. Freedman and P. Waltman. Uniformly persistent systems. Proceedings of the American "
        "Mathematical Society, 1986.",
    ),
    "castillo-chavez": (
        "Castillo-Chavez and Song 2004",
        "C. Castillo-Chavez and B. Song. Dynamical models of tuberculosis and their applications. Mathematical "
        "Biosciences and Engineering, 2004.",
    ),
    "gantmacher": ("Gantmacher 1959", "F. R. Gantmacher. The Theory of Matrices. Chelsea, 1959."),
    "hofbauer": (
        "Hofbauer and Schreiber 2010",
        "J. Hofbauer and S. J. Schreiber. Robust permanence for interacting structured populations. Journal of "
        "Differential Equations, 2010.",
    ),
    "hutson": ("Hutson 1984", "V. Hutson. A theorem on average Liapunov functions. Monatshefte für Mathematik, 1984."),
    "jovanovic": (
        "Jovanović and de Moura 2012",
        "D. Jovanović and L. de Moura. Solving non-linear arithmetic. In Automated Reasoning (IJCAR), Springer, 2012.",
    ),
    "kuznetsov": ("Kuznetsov 2004", "Yu. A. Kuznetsov. Elements of Applied Bifurcation Theory. Springer, 2004."),
    "lasalle": ("LaSalle 1976", "J. P. LaSalle. The Stability of Dynamical Systems. SIAM, 1976."),
    "nagumo": (
        "Nagumo 1942",
        "M. Nagumo. Über die Lage der Integralkurven gewöhnlicher Differentialgleichungen. Proceedings of the "
        "Physico-Mathematical Society of Japan, 1942.",
    ),
    "perko": ("Perko 2001", "L. Perko. Differential Equations and Dynamical Systems. Springer, 2001."),
    "van-den-driessche": (
        "van den Driessche and Watmough 2002",
        "P. van den Driessche and J. Watmough. Reproduction numbers and sub-threshold endemic equilibria for "
        "compartmental models of disease transmission. Mathematical Biosciences, 2002.",
    ),
    "allee-sym": (
        "allee_sym",
        "The allee_sym authors. allee_sym: exact, complete analysis of population models, checked by simulation. "
        "Software, version {version}.",
    ),
}
