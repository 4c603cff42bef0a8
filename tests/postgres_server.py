"""A PostgreSQL server for one run of the tests or benchmarks, on a socket in a folder of its own."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path


def postgres_programs():
    """Their folder, which Debian keeps off the PATH; or None."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


@contextmanager
def postgres_server():
    """Yield the address of a database that belongs to a user without any special rights."""
    import psycopg

    # The server refuses to run as root. A socket's path must be short, so pytest's folders will not do.
    owner = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="healpoly-pg-") as folder:
        if owner:
            shutil.chown(folder, "nobody")

        def run(program, *arguments):
            done = subprocess.run(
                [postgres_programs() / program, "--pgdata", f"{folder}/data", *arguments],
                cwd=folder,
                env={"LC_ALL": "C"},
                capture_output=True,
                text=True,
                **owner,
            )
            log = Path(folder, "log")
            assert done.returncode == 0, done.stderr + (log.read_text() if log.exists() else "")

        run("initdb", "--username=admin", "--auth=trust", "--encoding=UTF8", "--no-sync")
        options = f"-c listen_addresses='' -c unix_socket_directories='{folder}' -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "--options", options)
        try:
            socket = f"host={folder} port=5432"
            with psycopg.connect(f"{socket} user=admin dbname=postgres", autocommit=True) as admin:
                admin.execute("CREATE USER analyst")
                admin.execute("CREATE DATABASE places OWNER analyst")
            yield f"{socket} user=analyst dbname=places"
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")
