"""The mathematics of standby, load sharing and the other containers of dependent units."""
