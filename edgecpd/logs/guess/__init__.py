"""Works out from a log's first rows whatever its description leaves open."""
