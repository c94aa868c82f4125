"""Files that describe the air. They hold no records for a stream: `wayfix_sim.weather` reads them."""
