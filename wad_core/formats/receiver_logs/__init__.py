"""SBAS frames in receivers' own logs: u-blox, Septentrio and NovAtel."""
