"""What a survey gives."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import to_geodetic
from wayfix_sim.formats.source import Vector
from wayfix_sim.survey.stations import ned_axes


def _sigmas(covariance: Array) -> Array:
    sigmas: Array = np.sqrt(np.diag(covariance))
    return sigmas


@dataclass(frozen=True)
class Coordinates:
    """Of a station's marker."""

    name: str
    ecef_m: Array
    covariance_ecef_m2: Array  # without the errors of the known stations
    status: str  # "known", or the weakest solution on the way from the station that holds the network
    antenna_ecef_m: Array  # the antenna's reference point, as it was last set up
    base_position_ecef_m: Array  # what `replay --base-position` needs with the station's last file

    @property
    def geodetic(self) -> Vector:
        """Latitude and longitude in degrees, and ellipsoidal height."""
        latitude_rad, longitude_rad, height_m = to_geodetic(tuple(self.ecef_m.tolist()))
        return math.degrees(latitude_rad), math.degrees(longitude_rad), height_m

    @property
    def sigma_ecef_m(self) -> Array:
        return _sigmas(self.covariance_ecef_m2)

    @property
    def sigma_ned_m(self) -> Array:
        axes = ned_axes(self.ecef_m)
        return _sigmas(axes @ self.covariance_ecef_m2 @ axes.T)

    @property
    def antenna_height_m(self) -> float:
        return float(ned_axes(self.ecef_m)[2] @ (self.ecef_m - self.antenna_ecef_m))


@dataclass(frozen=True)
class Baseline:
    base: str
    rover: str
    vector_ecef_m: Array  # between the markers, as measured
    covariance_ecef_m2: Array
    status: str
    observations: int  # satellites that both saw, summed over the epochs
    epochs: int
    fixed_epochs: int
    is_check: bool  # it closes a loop, and takes no part in the adjustment
    misclosure_ned_m: Array | None  # measured less adjusted; None where that is zero whatever was measured

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(self.vector_ecef_m))


@dataclass(frozen=True)
class Survey:
    stations: list[Coordinates]
    baselines: list[Baseline]
    rule: str
    frame: str  # "known" if the known stations set it
    epoch_year: float  # the middle of the observations
    paths: list[Path]  # the files that it was given
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Coordinates:
        return {station.name: station for station in self.stations}[name]

    @property
    def statement(self) -> str:
        """The frame and the epoch, as a sentence."""
        if self.frame == "known":
            return (
                "The result is in the frame and at the epoch of the --known coordinates, whose own errors it "
                f"shares. The baselines are of {self.epoch_year:.3f}."
            )
        return (
            f"The result is in {self.frame}, at epoch {self.epoch_year:.3f}. "
            "A national frame that moves with its plate may differ from that by a metre or more."
        )
