"""The coordinates of standing receivers. See docs/survey.md."""

from wayfix_sim.survey.drawing import write_drawing
from wayfix_sim.survey.results import Baseline, Coordinates, Survey
from wayfix_sim.survey.run import survey
from wayfix_sim.survey.table import write_stations

__all__ = ["Baseline", "Coordinates", "Survey", "survey", "write_drawing", "write_stations"]
