"""How wrong a corrected range may be: the covariance, the UDREI and type 28 over the service area."""
