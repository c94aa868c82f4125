"""A survey's stations as CSV."""

from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.tables.writer import text_cell
from wayfix_sim.options import PathLike
from wayfix_sim.survey.results import Survey

HEADER = (
    "station,ecef_x_m,ecef_y_m,ecef_z_m,sigma_x_m,sigma_y_m,sigma_z_m,lat_deg,lon_deg,height_m,"
    "sigma_north_m,sigma_east_m,sigma_down_m,antenna_height_m,status,frame,epoch_year"
)


def write_stations(path: PathLike, survey: Survey) -> None:
    epoch = "" if survey.frame == "known" else f"{survey.epoch_year:.3f}"
    with atomic_text(path) as out:
        out.write(HEADER + "\n")
        for station in survey.stations:
            latitude_deg, longitude_deg, height_m = station.geodetic
            cells = [
                text_cell(station.name),
                *(f"{value:.4f}" for value in (*station.ecef_m, *station.sigma_ecef_m)),
                *(f"{value:.10f}" for value in (latitude_deg, longitude_deg)),
                *(f"{value:z.4f}" for value in (height_m, *station.sigma_ned_m, station.antenna_height_m)),
                station.status,
                text_cell(survey.frame),
                epoch,
            ]
            out.write(",".join(cells) + "\n")
