"""What differs between the sources of precise orbits and clocks."""

# The pairs that IGS clocks refer to.
USUAL_BANDS = {"G": "12", "R": "12", "E": "15", "C": "26", "J": "12"}

SOURCES = ("products", "ssr", "b2b", "has")  # the best first


class Service:
    """`sigma_m` is the error of a fresh range that no ambiguity absorbs; `sigmas_m` has a system's own."""

    def __init__(
        self,
        sigma_m: float,
        orbit_life_s: float,
        clock_life_s: float,
        bands: "dict[str, str]",
        centres: "dict[str, str]",
        sigmas_m: "dict[str, float] | None" = None,
        walks_m2_per_s: "dict[str, float] | None" = None,
    ) -> None:
        self.variances_m2 = {system: (sigmas_m or {}).get(system, sigma_m) ** 2 for system in USUAL_BANDS}
        self.walks_m2_per_s = (
            walks_m2_per_s or {}
        )  # of a system whose errors move an ambiguity faster than most
        self.orbit_life_s = orbit_life_s
        self.clock_life_s = clock_life_s
        self.bands = bands  # where the clocks' pair is not the usual one
        self.centres = centres  # where the orbit is one band's phase centre, and not the pair's


PREDICTED_S = 600.0  # after a service has fallen silent, its corrections are carried on for this long
PHASE_BIAS_LIFE_S = 900.0

# Corrections are used for longer than their nominal life (B2b: 96 s and 12 s), with a growing variance.
SERVICES = {
    "ssr": Service(0.02, 240.0, 90.0, {}, {"G": "1", "R": "1", "E": "1", "C": "2", "J": "1"}),  # IGS SSR 1.00
    # BDS-3's clocks are far smoother than GPS's. Chosen on seeds below 20 of the simulated drive.
    "b2b": Service(0.03, 240.0, 60.0, {}, {"C": "6"}, {"C": 0.015}, {"G": 2.5e-3**2}),
    "has": Service(0.04, 300.0, 90.0, {"E": "17"}, {}),
}

# How fast a held clock correction goes wrong: a random walk, in m^2/s.
CLOCK_WALK_M2_PER_S = {"G": 1.5e-5, "R": 6e-5, "E": 2e-6, "C": 4e-6, "J": 4e-6}
ORBIT_DRIFT_MPS = 2e-4
