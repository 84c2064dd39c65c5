"""RTCM 3 (RTCM 10403) in both directions. Start from `decoder`, `encoder` or, for recordings, `files`."""
