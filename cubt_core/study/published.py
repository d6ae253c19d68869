"""The figures of Tables 1 and 2 in Fraiman, Ghattas and Svarc."""

from dataclasses import dataclass

from cubt_core.study.models import MODELS, Draw

ETA_QUANTILES = {"M1": 0.2, "M2": 0.08, "M3": 0.25, "M4": 0.15}


@dataclass(frozen=True)
class PaperRow:
    """A row of the paper's tables. Errors are means with k known, and counts are runs out of 100 that find k."""

    model: str
    sigma: float
    error: tuple[float, float]  # CUBT, best and worst
    rival_errors: tuple[float, float, float]  # k-means, k-means with 10 starts, MCLUST
    right_k: tuple[int, int]  # CUBT, best and worst
    rival_right_k: tuple[int, int]  # DBSCAN, MCLUST

    @property
    def title(self) -> str:
        if self.sigma:
            return f"{self.model}, σ={self.sigma}"
        return self.model

    def draw(self, seed: int) -> Draw:
        return MODELS[self.model](self.sigma, seed)


# The tables label M2 with σ from 0.7 to 0.9; the text's 0.11 to 0.19 is what fits the errors.
ROWS = (
    PaperRow("M1", 0.11, (0, 0), (0.12, 0, 0), (85, 81), (92, 99)),
    PaperRow("M1", 0.13, (0, 0.007), (0.12, 0, 0), (84, 75), (81, 100)),
    PaperRow("M1", 0.15, (0.0001, 0.001), (0.11, 0, 0), (87, 76), (74, 100)),
    PaperRow("M1", 0.17, (0.0002, 0.001), (0.07, 0.00005, 0.00003), (92, 79), (43, 100)),
    PaperRow("M1", 0.19, (0.0003, 0.002), (0.06, 0.0003, 0.0002), (88, 85), (38, 100)),
    PaperRow("M2", 0.11, (0, 0), (0.11, 0.01, 0.04), (90, 24), (9, 0)),
    PaperRow("M2", 0.13, (0, 0), (0.10, 0.01, 0.05), (90, 34), (0, 0)),
    PaperRow("M2", 0.15, (0.0002, 0.0004), (0.10, 0.01, 0.06), (90, 42), (0, 0)),
    PaperRow("M2", 0.17, (0.002, 0.004), (0.08, 0.01, 0.07), (83, 58), (0, 0)),
    PaperRow("M2", 0.19, (0.04, 0.05), (0.07, 0.01, 0.08), (78, 51), (0, 0)),
    # The paper prints M3's best and worst errors the other way round.
    PaperRow("M3", 0, (0, 0.0003), (0.47, 0.47, 0.25), (98, 94), (76, 0)),
    PaperRow("M4", 0.03, (0, 0), (0.11, 0, 0.65), (100, 100), (100, 100)),
    PaperRow("M4", 0.05, (0.05, 0.16), (0.12, 0, 0.65), (98, 2), (26, 100)),
)

# The paper's four groups of European Jobs. Every other country is in group 4.
JOBS_GROUPS = {
    1: ("Turkey",),
    2: ("Greece", "Poland", "Romania", "Yugoslavia"),
    3: ("Ireland", "Portugal", "Spain", "Bulgaria", "Czechoslovakia", "Hungary", "USSR"),
}
