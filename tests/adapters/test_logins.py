"""If `ssh calc` works, so does `ssh = "calc"`, with either client."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

from adapters.errors import NeedsOperator, Refused, Unreachable
from tests.adapters.helpers import Operator, run_job, text_of
from tests.adapters.queue_contract import HOSTILE
from tests.needs import need_program
from tests.operating import wait_until
from tests.servers.daemons import daemon, free_port, run, scratch
from tests.servers.sshd import ONE_TIME_CODE, PASSWORD, make_key, private_sshd, public


@pytest.fixture(params=["paramiko", "openssh"])
def client(request):
    return request.param


@pytest.fixture
def configured(make_machine, sshd, tmp_path):
    def make(operator=None, before="", deadline=60, **options):
        (tmp_path / "config").write_text(before + sshd.host_block(**options))
        return make_machine(operator, ssh_config=str(tmp_path / "config"), deadline=deadline)

    return make


@pytest.fixture
def agent(monkeypatch):
    with scratch("agent") as folder, daemon([need_program("ssh-agent"), "-D", "-a", folder / "s"], folder / "log"):
        wait_until((folder / "s").exists)
        monkeypatch.setenv("SSH_AUTH_SOCK", str(folder / "s"))
        yield


def authorise(sshd, key, options=""):
    with sshd.authorized_keys.open("a") as keys:
        keys.write(f"{options} {public(key)}\n".lstrip())
    return key


def ssh_accepts(config):
    return not subprocess.run(["ssh", "-F", config, "-oBatchMode=yes", "calc", "true"], capture_output=True).returncode


async def is_accepted(machine):
    try:
        await machine.connect()
    except (Refused, NeedsOperator):
        return False
    return True


async def test_include_match_and_tokens(make_machine, sshd, tmp_path):
    shutil.copy(sshd.key, tmp_path / "key of 127.0.0.1")
    (tmp_path / "inner").write_text(sshd.host_block(Port=None, IdentityFile=f'"{tmp_path}/key of %h"'))
    habits = "  RemoteCommand tmux attach\n  RequestTTY force\n  SetEnv LC_SOLVER=9\n"
    (tmp_path / "outer").write_text(
        f"Include {tmp_path}/inner\nMatch originalhost calc\n  Port {sshd.port} # ours\n{habits}"
    )
    assert await make_machine(ssh_config=str(tmp_path / "outer")).check() == []


async def test_jump_hosts(configured, sshd):
    before = sshd.logins()
    gates = sshd.host_block("outer") + sshd.host_block("inner", ProxyJump="outer") + sshd.host_block("last", Port=1)
    await configured(before=gates, ProxyJump=f"inner,{sshd.user}@last:{sshd.port}").connect()
    assert sshd.logins() == before + 4


async def test_a_proxy_command_that_asks_for_a_passphrase(configured, sshd, tmp_path):
    key = authorise(sshd, make_key(tmp_path / "key", "ed25519", "sesame", "-a", "1"))
    operator, proxy = Operator("sesame"), f"ssh -F {tmp_path}/config -W %h:%p gate"
    await configured(operator, before=sshd.host_block("gate", IdentityFile=key), ProxyCommand=proxy).connect()
    assert "passphrase" in operator.questions[0]


async def test_a_proxy_that_fails_is_quoted(configured):
    with pytest.raises(Unreachable, match="the gate is shut"):
        await configured(ProxyCommand="sh -c 'echo the gate is shut >&2'").connect()


@pytest.mark.parametrize(("kind", "form"), [("rsa", "PKCS8"), ("rsa", "RFC4716"), ("ecdsa", "PEM")])
async def test_kinds_of_key(configured, sshd, tmp_path, kind, form):
    key = make_key(tmp_path / "key", kind, "", "-m", form, "-b", "1024" if kind == "rsa" else "256")
    wrong = f"Host *\n  IdentityFile {tmp_path}/missing\n  IdentityFile {make_key(tmp_path / 'wrong')}\n"
    await configured(before=wrong, IdentityFile=authorise(sshd, key)).connect()


async def test_a_passphrase_is_asked_for_until_right_and_the_wait_is_free(configured, sshd, tmp_path):
    key = authorise(sshd, make_key(tmp_path / "key", "ed25519", "sesame", "-a", "1"))
    with pytest.raises(NeedsOperator, match="assphrase"):
        await configured(IdentityFile=key).connect()
    operator = Operator("wrong", "sesame", thinking=1.6)
    await configured(operator, deadline=3, IdentityFile=key).connect()
    assert len(operator.questions) == 2


async def test_the_right_key_among_many_in_the_agent(configured, sshd, tmp_path, agent):
    keys = [make_key(tmp_path / f"key{number}") for number in range(8)]
    run("ssh-add", *keys)
    authorise(sshd, keys[-1]).unlink()
    await configured(IdentityAgent=None, IdentityFile=f"{keys[-1]}.pub", IdentitiesOnly="yes").connect()
    with pytest.raises(Refused, match=r"[Tt]oo many"):
        await configured(IdentityAgent=None, IdentityFile=tmp_path / "missing").connect()


@pytest.mark.parametrize("kind", ["ed25519", "rsa"])
async def test_certificates_beside_the_key_by_name_and_in_the_agent(configured, sshd, tmp_path, agent, kind):
    authority = authorise(sshd, make_key(tmp_path / "authority"), "cert-authority")
    key = make_key(tmp_path / "key", kind, "", "-b", "1024")
    run("ssh-keygen", "-s", authority, "-I", "test", "-n", sshd.user, f"{key}.pub")
    await configured(IdentityFile=key).connect()
    run("ssh-add", key)
    await configured(IdentityAgent=None, IdentityFile=tmp_path / "missing").connect()
    moved = (tmp_path / "key-cert.pub").rename(tmp_path / "certificate")
    await configured(IdentityFile=key, CertificateFile=moved).connect()


async def test_a_denied_login_is_refused_and_a_closed_port_is_not(configured, tmp_path):
    advice = f"Check that `ssh -F {tmp_path}/config calc` works"
    with pytest.raises(Refused, match="denied the login") as raised:
        await configured(IdentityFile=make_key(tmp_path / "stranger")).connect()
    assert advice in str(raised.value)
    with pytest.raises(Unreachable) as raised:
        await configured(Port=(port := free_port())).connect()
    assert str(raised.value) == f"Cannot reach calc (127.0.0.1, port {port}): Connection refused. {advice}."
    with pytest.raises(Refused, match=r"(?i)nonsense"):
        await configured(Nonsense="yes").connect()


async def test_a_port_that_never_answers_is_named(configured):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port = mute.getsockname()[1]
        with pytest.raises(Unreachable, match=rf"\(127.0.0.1, port {port}\): no answer in time. .*`ssh -F "):
            await configured(deadline=3, Port=port).connect()


async def test_a_password(make_machine):
    with private_sshd(guest_shell="/bin/sh", **PASSWORD) as server:
        with pytest.raises(NeedsOperator, match="assword"):
            await make_machine(server=server).connect()
        assert "Failed password" not in server.log.read_text()
        await make_machine(Operator("wrong", server.password), server).connect()
        with pytest.raises(Refused, match="denied the login"):
            await make_machine(Operator("a", "b", "c", "d"), server).connect()


async def test_a_key_and_a_one_time_code_on_a_chatty_tcsh(make_machine):
    with private_sshd(guest_shell=need_program("tcsh"), **ONE_TIME_CODE) as server:
        (server.home / ".tcshrc").write_text("echo -n 'Welcome, 42 users'\nsh -c 'echo quota 97 >&2'\n")
        operator = Operator(server.new_code())
        machine = make_machine(operator, server, workdir="~/jobs", setup="export SOLVER=9")
        job, _ = await run_job(machine, 'echo "$SOLVER"; cat text', {"text": HOSTILE.encode()})
        assert await text_of(machine, job) == f"9\n{HOSTILE}"
        assert len(operator.questions) == 1
        with pytest.raises(NeedsOperator):
            await make_machine(server=server).connect()


class TestHostKeys:
    @pytest.mark.parametrize(
        "lines",
        [
            "[127.0.0.?]:*,![127.0.0.9]:* {right}",
            "127.0.0.1 {right}",
            "{name} {other}\n{name}  \t{right} a comment",
            "@cert-authority *.example {other}\n@revoked * {other}\n# note\nrubbish\n|1|x|y {other}\nb,{name} {right}",
        ],
    )
    async def test_odd_lines(self, configured, sshd, tmp_path, lines):
        keys = {"right": public(sshd.host_key), "other": public(sshd.key), "name": f"[127.0.0.1]:{sshd.port}"}
        (tmp_path / "known hosts").write_text(lines.format(**keys) + "\n")
        await configured(UserKnownHostsFile=f'{os.devnull} "{tmp_path}/known hosts"').connect()

    async def test_an_unknown_key_is_shown_asked_about_and_remembered(self, configured, sshd, tmp_path):
        known = tmp_path / "known"
        known.write_text("# kept\n")
        options = {"UserKnownHostsFile": known, "HashKnownHosts": "yes"}
        with pytest.raises(NeedsOperator, match="unknown"):
            await configured(**options).connect()
        with pytest.raises(Refused, match="not accepted"):
            await configured(Operator(False), **options).connect()
        with pytest.raises(Refused, match="not accepted"):
            await configured(Operator(True), StrictHostKeyChecking="yes", **options).connect()
        assert known.read_text() == "# kept\n"
        operator = Operator(True)
        await configured(operator, **options).connect()
        assert run("ssh-keygen", "-l", "-f", sshd.host_key).split()[1] in operator.questions[0]
        assert known.read_text().startswith("# kept\n|1|")
        await configured(**options).connect()
        run("ssh", "-F", tmp_path / "config", "-oBatchMode=yes", "calc", "true")

    @pytest.mark.parametrize("lines", ["{name} {other}", "{name} {right}\n@revoked * {right}"])
    async def test_a_changed_or_revoked_key_is_always_refused(self, configured, sshd, tmp_path, lines):
        keys = {"right": public(sshd.host_key), "other": public(sshd.key), "name": f"[127.0.0.1]:{sshd.port}"}
        (tmp_path / "known").write_text(lines.format(**keys) + "\n")
        with pytest.raises(Refused, match="has changed or is revoked"):
            await configured(
                Operator(True), UserKnownHostsFile=tmp_path / "known", StrictHostKeyChecking="no"
            ).connect()

    async def test_the_stored_kind_of_key_is_asked_for(self, make_machine):
        with private_sshd(prepare=lambda server: [f"HostKey {make_key(server.folder / 'second', 'ecdsa')}"]) as server:
            server.known_hosts.write_text(f"[127.0.0.1]:{server.port} {public(server.folder / 'second')}\n")
            await make_machine(server=server).connect()

    async def test_a_host_authority_is_trusted_until_it_is_revoked(self, make_machine):
        def certify(server):
            authority = make_key(server.folder / "authority")
            run("ssh-keygen", "-s", authority, "-h", "-I", "calc", f"{server.host_key}.pub")
            server.known_hosts.write_text(f"@cert-authority * {public(authority)}\n")
            return [f"HostCertificate {server.host_key}-cert.pub"]

        with private_sshd(prepare=certify) as server:
            assert await make_machine(server=server).check() == []
            authority = public(server.folder / "authority")
            server.known_hosts.write_text(f"* {public(server.host_key)}\n@revoked * {authority}\n")
            assert await is_accepted(make_machine(server=server)) == ssh_accepts(server.config)


@pytest.mark.parametrize("client", ["paramiko"])
class TestWhatParamikoCannotHonour:
    async def test_it_needs_no_ssh_command_unless_the_config_does(self, configured, sshd, tmp_path, monkeypatch):
        monkeypatch.setenv("PATH", str(tmp_path))
        await configured().connect()
        with pytest.raises(Refused, match=r"needs RevokedHostKeys.*Install the OpenSSH client"):
            await configured(RevokedHostKeys=f"{sshd.key}.pub").connect()

    async def test_a_host_is_accepted_exactly_where_ssh_accepts_it(self, make_machine, tmp_path):
        def with_a_small_key(server):
            return [f"HostKey {make_key(server.folder / 'small', 'rsa', '', '-b', '1024')}"]

        offered = {
            "Ciphers": "aes128-ctr,chacha20-poly1305@openssh.com",
            "KexAlgorithms": "curve25519-sha256@libssh.org",
        }
        with private_sshd(prepare=with_a_small_key, MACs="hmac-sha2-256", **offered) as server:
            right, small = public(server.host_key), public(server.folder / "small")
            (tmp_path / "small").write_text(f"* {small}\n")
            unchecked = {"NoHostAuthenticationForLocalhost": "yes", "UserKnownHostsFile": os.devnull}
            for is_right, options in [
                (False, {"RevokedHostKeys": f"{server.host_key}.pub"}),
                (False, {"RevokedHostKeys": tmp_path / "missing"}),
                (True, {"RevokedHostKeys": f"{server.key}.pub"}),
                (False, {"KnownHostsCommand": f"/bin/echo @revoked * {right}"}),
                (False, {"HostKeyAlgorithms": "ecdsa-sha2-nistp256"}),
                (False, {"HostKeyAlgorithms": "^rsa-sha2-512"}),
                (False, {"UserKnownHostsFile": tmp_path / "small", "RequiredRSASize": 2048}),
                (False, {"Ciphers": "aes256-ctr"}),
                (True, {"Ciphers": "chacha20-poly1305@openssh.com"}),
                (False, {"Ciphers": "aes128-ctr", "MACs": "hmac-sha2-512"}),
                (False, {"KexAlgorithms": "-curve*"}),
                (False, {"PubkeyAcceptedAlgorithms": "rsa-sha2-512"}),
                (True, unchecked),
                (False, unchecked | {"ProxyJump": "gate"}),
                (True, {"ProxyJump": "%r@gate"}),
            ]:
                server.config.write_text(server.host_block(**options) + server.host_block("gate"))
                assert ssh_accepts(server.config) == is_right, options
                assert await is_accepted(make_machine(server=server)) == is_right, options

    async def test_a_proxy_that_passes_its_connection_on(self, configured, tmp_path):
        (tmp_path / "proxy.py").write_text(
            "import socket, sys\nlink = socket.create_connection(sys.argv[1:])\n"
            "socket.send_fds(socket.socket(fileno=1), [b'x'], [link.fileno()])"
        )
        await configured(ProxyUseFdpass="yes", ProxyCommand=f"{sys.executable} {tmp_path}/proxy.py %h %p").connect()

    async def test_an_open_master_saves_a_denied_login(self, configured, sshd, tmp_path):
        with scratch("master") as folder:
            command = ["ssh", "-F", sshd.config, "-S", folder / "master", "-MN", "calc"]
            with daemon(command, folder / "log"):
                wait_until((folder / "master").exists)
                await configured(ControlPath=folder / "master", IdentityFile=tmp_path / "missing").connect()


@pytest.mark.parametrize("client", ["openssh"])
async def test_the_operators_own_master_is_borrowed(configured, sshd, tmp_path):
    with scratch("master") as folder:
        machine = configured(ControlPath=folder / "master")
        with daemon(["ssh", "-F", tmp_path / "config", "-MN", "calc"], folder / "log"):
            wait_until((folder / "master").exists)
            before = sshd.logins()
            assert await machine.check() == []
            assert sshd.logins() == before
