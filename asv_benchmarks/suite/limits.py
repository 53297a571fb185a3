"""What the suite measures. Larger solves would take too long, and 0 marks one that cannot run."""

K, M = 1_000, 1_000_000

SIZES = (3, 100, 300, K, 3 * K, 10 * K, 30 * K)  # from each family's smallest up
LARGE_SIZES = (100 * K, M)
PAPER_SIZES = (K, 2 * K, 5 * K, 10 * K, 20 * K, 50 * K)
TIME_LIMIT = 1800  # seconds for one solve; the paper's method takes 600 with SuperLU in 3D
MARKET_ERROR = 1e-11  # a solve with a larger equilibrium error fails

PAPER_BACKENDS = ("superlu", "cholmod", "gmres")
PAPER_FAMILIES = ("uniform-market", "weighted-obstacle-2d", "weighted-obstacle-3d")

# fmt: off
BACKENDS = ("auto", "superlu", "qdldl", "rslab", "cholmod", "gmres", "cg", "dense")
LARGEST_BY_BACKEND = {
    #                               auto    superlu qdldl   rslab   cholmod gmres   cg      dense
    "uniform-market":               (M,      10*K,   10*K,   10*K,   30*K,   30*K,   100*K,  10*K),
    "tied-market":                  (M,      10*K,   10*K,   10*K,   30*K,   30*K,   100*K,  10*K),
    "capped-market":                (M,      10*K,   10*K,   10*K,   30*K,   10*K,   100*K,  10*K),
    "exchange-market":              (100*K,  10*K,   10*K,   10*K,   30*K,   10*K,   100*K,  3*K),
    "obstacle-2d":                  (M,      30*K,   30*K,   30*K,   100*K,  100*K,  100*K,  K),
    "obstacle-3d":                  (M,      10*K,   10*K,   10*K,   30*K,   100*K,  100*K,  K),
    "weighted-obstacle-2d":         (M,      30*K,   30*K,   30*K,   100*K,  30*K,   100*K,  K),
    "weighted-obstacle-3d":         (M,      10*K,   10*K,   10*K,   30*K,   30*K,   100*K,  K),
    "convection-diffusion":         (M,      30*K,   0,      0,      0,      100*K,  0,      K),
    "weighted-convection-diffusion": (100*K,  30*K,   0,      0,      0,      100*K,  0,      K),
    "power-market":                 (100*K,  30*K,   100*K,  30*K,   0,      0,      0,      K),
    "paper-problem-1":              (3,      3,      0,      0,      0,      3,      0,      3),
    "paper-problem-2":              (K,      K,      0,      0,      0,      300,    0,      K),
    "paper-problem-3":              (K,      K,      300,    300,    K,      300,    300,    K),
}

METHODS =                         ("long-step", "active-set", "corrector-predictor", "full-newton")
LARGEST_BY_METHOD = {
    "uniform-market":                (10 * K,      0,            10 * K,                10 * K),
    "obstacle-2d":                   (30 * K,      30 * K,       0,                     0),
    "obstacle-3d":                   (30 * K,      30 * K,       0,                     0),
    "weighted-obstacle-2d":          (10 * K,      10 * K,       10 * K,                10 * K),
    "paper-problem-1":               (3,           0,            3,                     3),
    "paper-problem-2":               (300,         0,            300,                   300),
    # From n = 300, rounding in M x + q alone is about the 1e-9 that the paper's methods must meet.
    "paper-problem-3":               (300,         0,            100,                   100),
}

NONLINEAR_METHODS =       ("auto",   "josephy-newton", "long-step")
NONLINEAR_SIZES = (K, 10 * K, 30 * K, 100 * K)
LARGEST_NONLINEAR = {
    "bratu-obstacle":     (100 * K,  100 * K,          100 * K),
    "spatial-prices":     (100 * K,  30 * K,           100 * K),
    "cournot-markets":    (30 * K,   10 * K,           30 * K),
    "traffic-network":    (30 * K,   10 * K,           30 * K),
    "ces-market":         (100 * K,  10 * K,           0),
}
# fmt: on
