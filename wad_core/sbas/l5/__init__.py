"""The messages of the L5 service: dual-frequency, multi-constellation (DFMC) SBAS, after EUROCAE ED-259."""
