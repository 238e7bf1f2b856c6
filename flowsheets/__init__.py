"""Ready plants: plain scripts, to run with `procsim run NAME` or to copy."""
