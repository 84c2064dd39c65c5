"""From observations and ephemerides to geometry, and to screened, levelled ranges and delays."""
