"""Debian's sshd on loopback, with a user, home and keys of its own. It stands in for a board."""

import contextlib
import os
import shlex
import socket
import subprocess

from cts.drivers import cache
from tests.debian import library_path, unpacked
from tests.runs.support import background, wait_for

_PACKAGES = ("openssh-server", "openssh-client", "libnss-wrapper", "libuid-wrapper")
_SERVER = """\
ListenAddress 127.0.0.1:{port}
HostKey "{folder}/host"
AuthorizedKeysFile "{folder}/user.pub"
AuthenticationMethods publickey
DisableForwarding yes
PidFile none
StrictModes no
SetEnv "CTS_CACHE_DIR={cache}"
"""
_CLIENT = """\
Host *
HostName 127.0.0.1
Port {port}
User tester
BatchMode yes
IdentityAgent none
IdentityFile "{folder}/user"
UserKnownHostsFile "{folder}/known_hosts"
"""


@contextlib.contextmanager
def sshd(folder):
    """Gives the server's process. folder/bin/ssh leads to it, whatever host it is given."""
    root = unpacked("sshd", _PACKAGES, "usr/sbin/sshd", ("perl", "libperl", "systemd", "dpkg"))
    libraries = ["env", f"LD_LIBRARY_PATH={library_path(root)}"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        values = {"port": free.getsockname()[1], "folder": folder, "cache": cache.cache_dir()}
    for name in "home", "bin":
        (folder / name).mkdir()
    for key in "host", "user":
        keygen = [root / "usr/bin/ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key]
        subprocess.run([*libraries, *keygen], check=True)
    (folder / "known_hosts").write_text(f"* {(folder / 'host.pub').read_text()}")
    (folder / "ssh_config").write_text(_CLIENT.format(**values))
    client = shlex.join(map(str, [*libraries, root / "usr/bin/ssh", "-F", folder / "ssh_config"]))
    (folder / "bin/ssh").write_text(f'#!/bin/sh\nexec {client} "$@"\n')
    (folder / "bin/ssh").chmod(0o755)

    # From OpenSSH 9.8 on, the server is several programs.
    helpers = {
        f"Sshd{each}Path": root / f"usr/lib/openssh/sshd-{each.lower()}" for each in ("Session", "Auth")
    }
    paths = "".join(f'{option} "{path}"\n' for option, path in helpers.items() if path.exists())
    (folder / "sshd_config").write_text(_SERVER.format(**values) + paths)
    server = [*libraries, *_as_tester(folder), root / "usr/sbin/sshd", "-De", "-f", folder / "sshd_config"]
    with background(folder, server) as process:
        wait_for(lambda: "listening" in (folder / "output.log").read_text() or process.poll() is not None)
        assert process.poll() is None, (folder / "output.log").read_text()
        yield process


def _as_tester(folder):
    """Variables that show sshd one ordinary user. For root it would want an account and a folder in /run."""
    user, group = os.getuid() or 1000, os.getgid()
    (folder / "passwd").write_text(f"tester:x:{user}:{group}::{folder}/home:/bin/sh\n")
    (folder / "group").write_text(f"tester:x:{group}:\n")
    return [
        "LD_PRELOAD=libuid_wrapper.so libnss_wrapper.so",
        *("UID_WRAPPER=1", f"UID_WRAPPER_INITIAL_RUID={user}", f"UID_WRAPPER_INITIAL_EUID={user}"),
        *(f"UID_WRAPPER_INITIAL_SUID={user}", f"NSS_WRAPPER_PASSWD={folder}/passwd"),
        f"NSS_WRAPPER_GROUP={folder}/group",
    ]
