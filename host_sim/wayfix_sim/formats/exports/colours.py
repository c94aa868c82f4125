"""The colour of each status, in KML and in the report."""

STATUS_COLOURS = {
    "fixed": "#0b8a5f",
    "float": "#a3a70f",
    "ppp": "#0e9bb0",
    "differential": "#56b4e9",
    "filter": "#1f66d1",
    "single": "#c2589b",
    "beacon": "#7a4fd1",
    "dead-reckoning": "#e8730c",
}
