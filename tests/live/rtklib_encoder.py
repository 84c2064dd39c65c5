"""RINEX files as RTCM 3, read and encoded by RTKLIB through pyrtklib. No code of wad takes part."""

import pyrtklib as rtk

_WEEK_S = 604_800
_UNIX_TIME_OF_GPS_ORIGIN_S = 315_964_800  # RTKLIB counts GPS time from 1970
_NO_TIME = rtk.gtime_t()


def _gps_s(time):
    return time.time - _UNIX_TIME_OF_GPS_ORIGIN_S + time.sec


def _encoder():
    encoder = rtk.rtcm_t()
    rtk.init_rtcm(encoder)
    return encoder


def _frame(encoder, message):
    assert rtk.gen_rtcm3(encoder, message, 0, 0)
    buffer = encoder.buff
    return bytes(buffer[index] for index in range(encoder.nbyte))


def station_frames(path, last_s):
    """Type 1077 by GPS second, the first after a type 1006; and the antenna's east, north and up."""
    records, station = rtk.obs_t(), rtk.sta_t()
    last = rtk.gpst2time(*divmod(int(last_s) + 1, _WEEK_S))
    assert rtk.readrnxt(str(path), 1, _NO_TIME, last, 0, "-SYS=G", records, rtk.nav_t(), station) > 0
    epochs = {}
    for index in range(records.n):
        record = records.data[index]
        epochs.setdefault(round(_gps_s(record.time)), []).append(record)

    antenna_enu_m = [getattr(station, "del")[axis] for axis in range(3)]
    station.hgt = antenna_enu_m[2]
    encoder = _encoder()
    encoder.sta = station
    frames = {min(epochs): _frame(encoder, 1006)}
    for second, epoch in epochs.items():
        for index, record in enumerate(epoch):
            encoder.obs.data[index] = record
        encoder.obs.n = len(epoch)
        encoder.time = epoch[0].time
        frames[second] = frames.get(second, b"") + _frame(encoder, 1077)
    return frames, antenna_enu_m


def ephemeris_frames(paths):
    """(transmission time, type 1019) of each set, oldest first."""
    navigation = rtk.nav_t()
    for path in paths:
        assert rtk.readrnx(str(path), 1, "-SYS=G", rtk.obs_t(), navigation, rtk.sta_t()) > 0
    encoder = _encoder()
    sets = {}
    for index in range(navigation.n):
        ephemeris = navigation.eph[index]
        encoder.nav.eph[ephemeris.sat - 1] = ephemeris
        encoder.ephsat = ephemeris.sat
        heard = _gps_s(ephemeris.ttr), _frame(encoder, 1019)
        key = ephemeris.sat, ephemeris.iode, _gps_s(ephemeris.toe)
        sets[key] = min(sets.get(key, heard), heard)
    return sorted(sets.values())
