"""Web servers that want a login or withhold files. "localhost" and "127.0.0.1" stand for two hosts."""

import ipaddress
import random
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.archives.test_fetch import CORS, DAY, NAV, P041, run
from wad.archives import download
from wad.archives.download import Downloader, Transfer
from wad.archives.layouts import merged_navigation
from wad.archives.logins import Login, read_logins
from wad_core.errors import InputError

ENTRY = "login made-up-user password made-up-word\n"
LOGIN = "made-up-user:made-up-word"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def netrc(tmp_path):
    return tmp_path / ".netrc"


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """A server's context, with a new certificate that only this test trusts."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "loopback")])
    hosts = [x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    certificate = builder.add_extension(x509.SubjectAlternativeName(hosts), False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    (tmp_path / "certificate.pem").write_bytes(certificate.public_bytes(pem))
    (tmp_path / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate.pem"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate.pem", tmp_path / "key.pem")
    return context


def members_only(request):
    return None if request.login == LOGIN else (401, {"WWW-Authenticate": 'Basic realm="data"'})


def redirect_to(server):
    return lambda request: (302, {"Location": server.url + request.path[1:]})


def test_a_mirror_says_that_it_wants_a_login_and_then_takes_it(web, wad, out, netrc):
    server = web(CORS, gate=members_only)
    command = "fetch", "--archive", "cors", "--stations", "P041", "--date", DAY, "--mirror", server.url
    without = wad(*command, "--out", out, expect=2)
    assert "401, 127.0.0.1 has no login in" in " ".join(without.stderr.split())
    assert server.asked == [P041]
    netrc.write_text(f"machine 127.0.0.1 {ENTRY}")
    done = wad(*command, "--out", out)
    assert "3 of them downloaded" in done.stdout
    assert "made-up" not in done.stdout + done.stderr


def test_a_refused_login_is_sent_once_and_never_shown(web, out, netrc, caplog):
    server = web(CORS, gate=members_only)
    netrc.write_text("machine 127.0.0.1 login made-up-user password made-up-slip")
    caplog.set_level("DEBUG")
    with pytest.raises(InputError, match=r"401, 127.0.0.1 refused the login.*Check your access") as refusal:
        run(out, "cors", ",".join(f"P{k:03d}" for k in range(20)), server, jobs=1)
    assert server.logins_seen == ["made-up-user:made-up-slip", None, None]
    assert "made-up" not in str(refusal.value) + caplog.text + repr(read_logins())


def test_the_next_mirror_serves_after_a_refusal(web, out, caplog):
    assert run(out, "cors", "P041", web(CORS, gate=members_only), web(CORS)).downloaded == 3
    assert not caplog.text


@pytest.mark.parametrize("encrypted", [False, True])
def test_a_login_does_not_follow_a_redirect_to_another_host(web, out, netrc, tls, encrypted):
    store = web(CORS, host="localhost", tls=tls if encrypted else None)
    front = web({}, gate=redirect_to(store), tls=tls if encrypted else None)
    netrc.write_text(f"machine 127.0.0.1 {ENTRY}default {ENTRY}")
    assert run(out, "cors", "P041", front).downloaded == 3
    assert set(front.logins_seen) == {LOGIN}
    assert set(store.logins_seen) == {None}


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("encrypted", [False, True])
def test_a_redirect_does_not_draw_a_login_onto_plain_http(web, out, netrc, tls, host, encrypted):
    plain = web(CORS, gate=members_only, host=host)
    front = web({}, gate=redirect_to(plain), tls=tls if encrypted else None)
    netrc.write_text(f"machine {host} {ENTRY}")
    with pytest.raises(InputError, match="not sent unencrypted"):
        run(out, "cors", "P041", front)
    assert set(plain.logins_seen) == {None}


def test_a_login_on_another_host_comes_back_as_a_cookie(web, out, netrc, tls):
    """As at CDDIS, whose visitors log in at Earthdata."""

    def at_the_archive(request):
        if request.path.startswith("/return/"):
            return 302, {"Location": request.path.removeprefix("/return"), "Set-Cookie": "known=1; Path=/"}
        if request.headers.get("Cookie") != "known=1":
            return 302, {"Location": f"{desk.url}authorize{request.path}"}
        return None

    def at_the_desk(request):
        back = archive.url + request.path.replace("/authorize", "return")
        return members_only(request) or (302, {"Location": back})

    archive = web(CORS, gate=at_the_archive, tls=tls)
    desk = web({}, gate=at_the_desk, tls=tls, host="localhost")
    with pytest.raises(InputError, match="add `machine localhost login"):
        run(out, "cors", "P041", archive)
    netrc.write_text(f"machine localhost {ENTRY}")
    assert run(out, "cors", "P041", archive).downloaded == 3
    assert desk.logins_seen == [None, LOGIN]
    assert set(archive.logins_seen) == {None}


def test_a_login_form_is_not_taken_for_an_empty_folder(web, out):
    desk = web({}, gate=lambda _: (200, {"Content-Type": "text/html"}), host="localhost")
    archive = web({}, gate=lambda _: (302, {"Location": desk.url + "authorize"}))
    with pytest.raises(InputError, match="perhaps to log in; localhost has no login"):
        run(out, "igs", "ZIMM", archive)


def test_an_archive_that_wants_a_login_is_asked_only_with_one(web, out, netrc, monkeypatch):
    server = web({"data/daily/2016/brdc/brdc0050.16n.gz": NAV})
    monkeypatch.setattr(download, "LOGIN_HOSTS", {server.url: "desk.example.org"})
    want = merged_navigation(DAY).mirrored([server.url])
    assert not Downloader(out, Transfer()).get(want).files
    assert not server.asked
    assert Downloader(out / "named", Transfer((server.url,))).get(want).files
    netrc.write_text(f"machine desk.example.org {ENTRY}")
    assert Downloader(out, Transfer()).get(want).files


@pytest.mark.parametrize("status", [403, 407])
@pytest.mark.parametrize(("archive", "station"), [("cors", "P041"), ("igs", "ZIMM")])
def test_a_block_is_named(web, out, status, archive, station):
    with pytest.raises(InputError, match=f"HTTP status {status}.*Check your access"):
        run(out, archive, station, web(CORS, gate=lambda _: (status, {})))


def test_403_means_missing_only_where_the_listing_agrees(web, out, caplog):
    withheld = P041.replace("p041", "p042")

    def as_a_bucket(request):
        return None if request.path[1:] in CORS or "?" in request.path else (403, {})

    server = web(CORS | {withheld: b"?"}, bucket=True, gate=as_a_bucket)
    assert run(out, "cors", "GON1,GON2,GON3,GON4,P042,P041", server, jobs=1).days == {"P041": 1}
    assert "GON4 on 2016-01-05: not in the archive" in caplog.text
    assert f"P042 on 2016-01-05: not fetched ({server.url}: HTTP status 403" in caplog.text


@pytest.mark.parametrize(
    ("text", "password"),
    [
        ("machine a.example login me password pw", "pw"),
        ("\ufeffmachine A.Example\r\n\tlogin me\r\n\tpassword\r\n\tpw\r\n", "pw"),
        (
            "machine b login x password y\n\n# my machine at work\nmachine a.example login me password pw",
            "pw",
        ),
        ("machine a.example password #p\\w login me # password old", "#p\\w"),
        ('machine a.example login me password "p \\"w"', 'p "w'),
        ("macdef init\nmachine a.example login x\n\nmachine a.example login me password pw", "pw"),
        ("machine a.example login me password pw\nmachine a.example login later password other", "pw"),
        ("machine a.example login me\ndefault login other password for-all", ""),
    ],
)
def test_netrc_as_people_write_it(netrc, text, password):
    netrc.write_bytes(text.encode())
    assert read_logins()["a.example"] == Login("me", password)


def test_netrc_is_found_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("NETRC")
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("_netrc", ".netrc"):
        (tmp_path / name).write_text(f"machine a.example login {name}")
        assert read_logins()["a.example"].user == name


def test_a_damaged_netrc_neither_stops_a_fetch_nor_is_quoted(netrc, caplog):
    words = ["machine", "login", "password", "default", "macdef", "made-up", '"', "\\", "#", "\n", "\0", "é"]
    draw = random.Random(1)
    for _ in range(300):
        text = " ".join(draw.choices(words, k=12))
        netrc.write_bytes(text.encode(draw.choice(["utf-8", "utf-16", "latin-1"])))
        assert len(read_logins()) <= text.count("machine")
    assert "cannot be read" in caplog.text
    assert "made-up" not in caplog.text
