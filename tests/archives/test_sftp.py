"""SFTP servers that stall, and known_hosts files as OpenSSH writes them."""

import paramiko
import pytest

from tests.archives.test_fetch import GEONET, run
from wad.archives.known_hosts import read_known_keys
from wad_core.errors import InputError

ED25519 = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f"


@pytest.fixture
def known_hosts(tmp_path):
    return tmp_path / ".ssh" / "known_hosts"


@pytest.mark.parametrize(
    "failure", ["silent greeting", "silent login", "dropped login", "silent session", "silent subsystem"]
)
def test_a_stalled_or_dropped_connection_is_made_again(sftp, tmp_path, failure):
    server = sftp(GEONET)
    server.failures = [failure]
    assert run(tmp_path / "out", "geonet", "0214", server, timeout_s=0.6, retries=3).days == {"0214": 1}
    assert not server.failures


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("silent login", "the login timed out"),
        ("dropped login", "the connection was closed during the login"),
        ("silent subsystem", "timed out"),
    ],
)
def test_a_stall_is_not_called_a_wrong_password(sftp, tmp_path, failure, cause):
    server = sftp(GEONET)
    server.failures = [failure] * 3
    with pytest.raises(InputError, match=rf"{cause}\)\. Try again later"):
        run(tmp_path / "out", "geonet", "0214", server, timeout_s=0.6, retries=0)


def test_a_file_that_may_not_be_read_is_not_called_missing(sftp, tmp_path):
    server = sftp(GEONET)
    server.forbidden = {"02140050.16o.gz"}
    with pytest.raises(InputError, match="permission denied"):
        run(tmp_path / "out", "geonet", "0214", server)


def test_other_lines_in_known_hosts_do_no_harm(sftp, tmp_path, known_hosts):
    server = sftp(GEONET)
    label = server.known_host.split()[0]
    lines = [
        f"@cert-authority *.example.org {ED25519}",
        f"@revoked * {ED25519}",
        "cut.example.org ssh-ed25519 AAAAC3NzaC1lZ",
        f"|1|damaged {ED25519}",
        "# Zürich, in Latin-1",
        f"{label} ecdsa-sha2-nistp256 {paramiko.ECDSAKey.generate().get_base64()} the server's former key",
        server.known_host.replace(" ", "  \t"),
    ]
    known_hosts.write_bytes("\r\n".join(lines).encode("latin-1"))
    assert run(tmp_path / "out", "geonet", "0214", server).days == {"0214": 1}


def test_the_type_of_key_that_is_known_is_asked_for(sftp, tmp_path, known_hosts):
    server = sftp(GEONET)
    rsa = paramiko.RSAKey.generate(1024)  # the type that paramiko likes least
    server.other_keys = [rsa]
    known_hosts.write_text(f"{server.known_host.split()[0]} ssh-rsa {rsa.get_base64()}\n")
    assert run(tmp_path / "out", "geonet", "0214", server).days == {"0214": 1}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("{label} {key}\n@revoked {label} {key}", "is revoked"),
        ("@revoked * {key}\n{label} {key}", "is revoked"),
        ("@cert-authority {label} {key}", "is not in"),
        ("#{label} {key}", "is not in"),
        ("{label} " + ED25519, "differs from that in"),
    ],
)
def test_no_login_goes_to_a_key_that_is_not_trusted(sftp, tmp_path, known_hosts, lines, message):
    server = sftp(GEONET)
    label, key = server.known_host.strip().split(" ", 1)
    known_hosts.write_text(lines.format(label=label, key=key))
    with pytest.raises(InputError, match=f"{message} .*no login was sent"):
        run(tmp_path / "out", "geonet", "0214", server)
    assert server.logins_tried == 0


@pytest.mark.parametrize(
    ("hosts", "label", "expected"),
    [  # the hash is from `ssh-keygen -H`, and each answer is that of `ssh-keygen -F`
        ("|1|raf6sT1vulPbR6n++Kutdx3HWLs=|06ZeIbF2EFT7TMckZINXf7tL/aQ=", "data.example.org", True),
        ("|1|raf6sT1vulPbR6n++Kutdx3HWLs=|06ZeIbF2EFT7TMckZINXf7tL/aQ=", "other.example.org", False),
        ("192.0.2.1,Data.Example.org", "data.example.org", True),
        ("*.example.org", "data.example.org", True),
        ("*.example.org,!d?ta.*", "data.example.org", False),
        ("[*.example.org]:2222", "[data.example.org]:2222", True),
        ("[data.example.org]:2222", "data.example.org", False),
        ("data.example.org.uk", "data.example.org", False),
    ],
)
def test_which_lines_name_a_host(tmp_path, hosts, label, expected):
    (tmp_path / "known_hosts").write_text(f"{hosts} {ED25519}\n")
    assert bool(read_known_keys(tmp_path / "known_hosts", label).trusted) == expected


def test_the_login_may_stand_in_netrc(sftp, tmp_path, monkeypatch):
    server = sftp(GEONET)
    monkeypatch.delenv("WAD_GEONET_PASSWORD")
    (tmp_path / ".netrc").write_text("machine 127.0.0.1 login made-up-user password made-up-word")
    assert run(tmp_path / "out", "geonet", "0214", server).days == {"0214": 1}
