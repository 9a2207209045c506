"""The command of the launcher's container: `python -m launcher.deploy.container NAME [FLAGS]`.

It starts as root for two things. It makes the swarm's secret in a volume that the nodes' user can
read. Then it becomes the owner of the results' folder, so that the results belong to the user.
"""

import itertools
import os
import sys
import tempfile
from pathlib import Path

from coopnode.transport.security import SECRET_VARIABLE
from launcher.swarm.serving import make_secret

SECRET_FILE = Path("/secret/coopswarm.secret")
#: Where the host's working folder is mounted, and under which an --out that lies elsewhere is.
WORK_FOLDER, HOST_FOLDER = Path("/work"), Path("/host")
EXPERIMENT_VARIABLE = "COOPSWARM_EXPERIMENT"
LINK_VARIABLES = {
    "COOPSWARM_DELAY": "--delay",
    "COOPSWARM_LOSS": "--loss",
    "COOPSWARM_TICK": "--tick",
}
#: The Dockerfile's user.
_NODE_USER = 10001


def _owner_of(out: Path) -> os.stat_result:
    """Who is to own the results."""
    user = WORK_FOLDER.stat()
    if out.is_relative_to(HOST_FOLDER):
        # The engine makes a folder that is missing, and makes it root's.
        if out.stat().st_uid == 0 and not any(out.iterdir()):
            os.chown(out, user.st_uid, user.st_gid)
        return out.stat()
    if not out.resolve().is_relative_to(WORK_FOLDER):
        sys.exit(
            f"Error: {out} is a link that leads out of the mounted folder, so the results would "
            "vanish with the container. Give `coopswarm compose` its target as --out."
        )
    return user


def main(name: str, *flags: str) -> None:
    os.chown(SECRET_FILE.parent, _NODE_USER, _NODE_USER)
    os.seteuid(_NODE_USER)
    make_secret(SECRET_FILE)
    os.environ[SECRET_VARIABLE] = SECRET_FILE.read_text(encoding="utf-8")
    os.seteuid(0)
    given = [flag.removeprefix("--out=") for flag in flags if flag.startswith("--out=")]
    owner = _owner_of(Path(given[0] if given else "runs"))
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)
    os.environ["HOME"] = home = tempfile.mkdtemp()
    parts = (os.environ.get(f"{EXPERIMENT_VARIABLE}_{part}", "") for part in itertools.count())
    experiment = Path(home, f"{name}.toml")
    experiment.write_text("".join(itertools.takewhile(bool, parts)), encoding="utf-8")
    links = [f"{flag}={os.environ[key]}" for key, flag in LINK_VARIABLES.items() if os.getenv(key)]
    os.execvp("coopswarm", ["coopswarm", "serve", str(experiment), *flags, *links])


if __name__ == "__main__":
    main(*sys.argv[1:])
