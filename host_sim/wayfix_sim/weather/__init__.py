"""The air above a place, from a climate model and from measurements. See docs/weather.md."""
