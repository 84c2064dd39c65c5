"""Receivers' records, built from the makers' layouts with checksums worked bit by bit."""

import struct

WEEK_S = 604_800


def words(frame):
    return struct.pack("<8I", *struct.unpack(">8I", bytes(frame)))


def ubx(class_and_id, payload):
    covered = bytes.fromhex(class_and_id) + struct.pack("<H", len(payload)) + payload
    first = second = 0
    for byte in covered:
        first = (first + byte) % 256
        second = (second + first) % 256
    return b"\xb5\x62" + covered + bytes([first, second])


def sfrbx(prn, frame, system=1, signal=0):
    return ubx("0213", bytes([system, prn, signal, 0, 8, 5, 2, 0]) + words(frame))


def sfrb(prn, frame):
    *first, last = struct.unpack(">8I", bytes(frame))
    return ubx("0211", bytes([4, prn]) + struct.pack("<10I", *first, last >> 6, 0, 0))


def rawx(time_s, measurements=0):
    header = struct.pack("<dH6x", time_s % WEEK_S, int(time_s // WEEK_S))
    return ubx("0215", header + bytes(range(100, 132)) * measurements)


def raw(time_s):
    return ubx("0210", struct.pack("<ih2x", round(time_s % WEEK_S * 1000), int(time_s // WEEK_S)))


def georaw(time_s, prn, frame, block=4020, week=None):
    svid = prn if prn <= 140 else prn + 57
    tag_week, tag_s = divmod(int(time_s) + 1, WEEK_S)
    covered = struct.pack("<HHIH6B", block, 52, 1000 * tag_s, week or tag_week, svid, 1, 0, 24, 0, 7)
    covered += words(frame)
    crc = 0
    for byte in covered:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 * (crc >> 15)) & 0xFFFF
    return b"$@" + struct.pack("<H", crc) + covered


def novatel_crc(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
    return crc


def without_crc(frame):
    return bytes(frame[:28]) + bytes([frame[28] & 0xC0])


def novatel(time_s, prn, frame, message_id=973, time_status=200):
    week, second = divmod(int(time_s), WEEK_S)
    header = struct.pack("<HBBHHBBHI8x", message_id, 0, 32, 48, 0, 0, time_status, week, 1000 * second)
    body = struct.pack("<III29s3xI", 7, prn, frame[1] >> 2, without_crc(frame), 7)
    covered = b"\xaa\x44\x12\x1c" + header + body
    return covered + struct.pack("<I", novatel_crc(covered))


def novatel_ascii(time_s, prn, frame, status="SATTIME"):
    week, second = divmod(int(time_s), WEEK_S)
    header = f"RAWSBASFRAMEA,COM1,0,50.0,{status},{week},{second}.000,02000020,58e4,16809"
    covered = f"{header};7,{prn},{frame[1] >> 2},{without_crc(frame).hex()}".encode()
    return b"#%s*%08x\r\n" % (covered, novatel_crc(covered))


RECORDERS = {  # each gives what a receiver logs in the second after a message's end
    "sfrbx": lambda time_s, prn, frame: rawx(time_s + 0.992, measurements=9) + sfrbx(prn, frame),
    "sfrb": lambda time_s, prn, frame: raw(time_s + 1.003) + sfrb(prn, frame),
    "georaw": georaw,
    "rawsbasframe": novatel,
    "rawwaasframe": lambda *message: novatel(*message, message_id=287),
    "rawsbasframea": novatel_ascii,
}


def recorded(recorder, log, between=b""):
    messages = zip(log.time_s.tolist(), log.prn.tolist(), log.frames.tolist(), strict=True)
    return between.join(RECORDERS[recorder](*message) for message in messages)
