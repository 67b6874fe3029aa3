import pytest

from adapters.machine import Machine
from adapters.requests_and_reports import Place
from rusa_tui.experiment.queue_commands import as_shell
from tests.adapters.helpers import Operator
from tests.servers.sshd import private_sshd

pytest.register_assert_rewrite("tests.adapters.queue_contract")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No login shell reads the real profile, and no test uses the real agent."""
    monkeypatch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)


@pytest.fixture(scope="module")
def scheduler():
    return None


@pytest.fixture(scope="module")
def sshd(scheduler):
    with private_sshd(scheduler and scheduler.environment) as server:
        yield server


@pytest.fixture
def workdir(tmp_path):
    return tmp_path / "the 'jobs' $x"


@pytest.fixture
def client():
    return "local"


@pytest.fixture
async def make_machine(request, scheduler, client, workdir, monkeypatch):
    """Each is as a new driver would make it. `server` stands in for the module's sshd."""
    machines = []
    for name, value in (scheduler.environment if scheduler else {}).items():
        monkeypatch.setenv(name, value)

    def make(operator=None, server=None, deadline=60, grace=None, **changes):
        place = {"ssh": None, "queue": scheduler.queue if scheduler else "direct", "workdir": str(workdir)}
        if client != "local":
            server = server or request.getfixturevalue("sshd")
            place |= {"ssh": server.alias, "ssh_config": str(server.config), "client": client}
        if place["queue"] == "custom":
            place |= scheduler.commands(changes.pop("options", ()))
        place |= changes
        place = Place(**place | {key: as_shell(place.get(key)) for key in ("submit", "list", "cancel")})
        machines.append(Machine(place, operator or Operator(), deadline=deadline, grace=grace, scheduler_rest=0))
        return machines[-1]

    yield make
    for machine in machines:
        await machine.close()
    for gate in workdir.glob("rusa-*") if workdir.is_dir() else ():
        (gate / "go").touch()


@pytest.fixture
def machine(make_machine):
    return make_machine()
